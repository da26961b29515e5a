"""A table of places, and perhaps times, at which predictions are wanted."""

from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables.columns import AXES, Purpose, suits
from kfgp_ros.logs.tables.errors import TableError, blaming
from kfgp_ros.logs.tables.formats import open_layout
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.positions import take_positions
from kfgp_ros.logs.tables.table import Table


@dataclass(frozen=True, eq=False)
class Points:
    """Positions (n, d) in metres and, if the table has them, times (n,), in the file's order.

    `dated` says whether the times count from 1970-01-01 UTC, and `notes` how the file was
    read, as in `Log`.
    """

    positions: NDArray[np.float64]
    times: NDArray[np.float64] | None = None
    dated: bool = False
    notes: tuple[str, ...] = ()


def read_points(path: str | Path, options: TableOptions | None = None) -> Points:
    """Read every row, or raise ValueError. Latitude and longitude need `options.datum`.

    The options may be a log's. Those that do not suit this file are passed over.
    """
    path, options = Path(path), options or TableOptions()
    with blaming(path):
        try:
            table = _read(path, options)
        except TableError:
            if (plain := options._for_another_file) == options:
                raise
            table = _read(path, plain)
        positions = take_positions(table, options.datum, options)
    return Points(positions, table.numbers.get("time"), table.time.dated, tuple(table.notes()))


def _read(path: Path, options: TableOptions) -> Table:
    layout = open_layout(path, options)
    unsuited: dict[str, Any] = {
        role: None for role in ("time", "date", *AXES) if not suits(layout, getattr(options, role))
    }
    table = Table(path, layout, replace(options, **unsuited), Purpose.POINTS)
    table.read()
    return table
