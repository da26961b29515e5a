"""Writing a small table and reading it back."""

import numpy as np

from kfgp_ros.logs.tables import TableOptions, read_tables


def read_table(folder, content, name="log.csv", **options):
    path = folder / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return read_tables([path], TableOptions(**options))


def assert_same_samples(log, expected):
    for name in ("times", "positions", "values", "variances", "sources"):
        np.testing.assert_allclose(getattr(log, name), getattr(expected, name), rtol=1e-13)
    assert log.source_names == expected.source_names
