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


# A short flight with GPS, for each format to hold.
START = 1_720_000_000
TIMES = START + np.arange(40.0)
LATITUDES, LONGITUDES = 470_000_000 + 300 * np.arange(40), 80_000_000 + 9 * np.arange(40) ** 2
VALUES = 20 + np.arange(40) % 7 / 4


def gps_rows():
    columns = TIMES, LATITUDES / 1e7, LONGITUDES / 1e7, np.full(40, 500.0), VALUES
    return np.column_stack(columns).tolist()


def as_csv(folder, rows=slice(None)):
    lines = (",".join(map(str, row)) for row in gps_rows()[rows])
    return read_table(folder, "\n".join(["time,lat,lon,alt,temp", *lines]))


def assert_same_flight(log, expected):
    for name in ("times", "positions", "values"):
        np.testing.assert_allclose(getattr(log, name), getattr(expected, name), rtol=0, atol=1e-4)
    assert (log.datum, log.dated) == (expected.datum, expected.dated)
