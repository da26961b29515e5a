"""A table of places, and perhaps times, at which predictions are wanted."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables.errors import blaming
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.positions import take_positions
from kfgp_ros.logs.tables.table import Table


@dataclass(frozen=True, eq=False)
class Points:
    """Positions (n, d) in metres and, if the table has them, times (n,), in the file's order.

    `dated` says whether the times count from 1970-01-01 UTC, as in `Log`.
    """

    positions: NDArray[np.float64]
    times: NDArray[np.float64] | None = None
    dated: bool = False


def read_points(path: str | Path, options: TableOptions | None = None) -> Points:
    """Read every row, or raise ValueError. Latitude and longitude need `options.datum`."""
    path, options = Path(path), options or TableOptions()
    with blaming(path):
        table = Table(path, options, samples=False)
        table.read()
        positions = take_positions(table, options.datum)
    return Points(positions, table.numbers.get("time"), table.time.dated)
