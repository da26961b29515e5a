"""Maps as CSV and NPZ."""

from pathlib import Path
from typing import Any

import numpy as np

from kfgp_ros.logs.maps.sheet import Sheet


def write_csv(path: Path, sheet: Sheet) -> None:
    """One row per cell in grid order, or per point. It holds numbers only."""
    field = sheet.field
    columns = dict(zip("xyz", field.points.T, strict=False))
    columns |= {"mean": field.mean, "variance": field.variance}
    if np.ndim(field.time):
        columns["time"] = np.asarray(field.time)
    for name, degrees in field.geodetic(sheet.log.datum).items():
        columns[name] = np.broadcast_to(degrees, field.shape).ravel()
    if not field.is_gaussian:
        for level, layer in zip(sheet.levels, sheet.quantiles, strict=True):
            columns[f"q{level:.12g}"] = layer.ravel()
    formats = ["%.16g" if name == "time" else "%.12g" for name in columns]
    table = np.column_stack(list(columns.values()))
    np.savetxt(path, table, formats, ",", header=",".join(columns), comments="")


def write_npz(path: Path, sheet: Sheet) -> None:
    """Plain arrays, which load without pickle."""
    field, log = sheet.field, sheet.log
    arrays: dict[str, Any] = {"time": field.time, "quantity": log.quantity, "unit": log.unit}
    arrays |= {**field.coordinates, **field.layers, **field.geodetic(log.datum)}
    if log.datum is not None:
        arrays["datum"] = [log.datum.latitude, log.datum.longitude, log.datum.altitude]
    if sheet.is_whole_flight:
        arrays["time_bounds"] = sheet.span
    if not field.is_gaussian:
        arrays |= {"level": sheet.levels, "quantiles": sheet.quantiles}
    # Given a name, numpy would add ".npz" to one that ends in ".NPZ".
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)
