"""Maps as CSV and NPZ."""

from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.logs.log import Log


def write_csv(path: Path, field: FieldMap, log: Log) -> None:
    """One row per cell in grid order, or per point. It holds numbers only."""
    columns = dict(zip("xyz", field.points.T, strict=False))
    columns |= {"mean": field.mean, "variance": field.variance}
    if np.ndim(field.time):
        columns["time"] = np.asarray(field.time)
    for name, degrees in field.geodetic(log.datum).items():
        columns[name] = np.broadcast_to(degrees, field.shape).ravel()
    formats = ["%.16g" if name == "time" else "%.12g" for name in columns]
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, formats, ",", header=",".join(columns), comments="")


def write_npz(path: Path, field: FieldMap, log: Log) -> None:
    """Plain arrays, which load without pickle."""
    arrays: dict[str, Any] = {**field.coordinates, **field.layers, **field.geodetic(log.datum)}
    if log.datum is not None:
        arrays["datum"] = [log.datum.latitude, log.datum.longitude, log.datum.altitude]
    # Given a name, numpy would add ".npz" to one that ends in ".NPZ".
    with path.open("wb") as file:
        np.savez_compressed(file, time=field.time, quantity=log.quantity, unit=log.unit, **arrays)
