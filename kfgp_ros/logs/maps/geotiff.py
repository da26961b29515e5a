"""Maps as GeoTIFF, for geographic information systems. It needs rasterio."""

from pathlib import Path

import numpy as np

from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps.sheet import Sheet


def check_placeable(log: Log, form: str) -> None:
    if log.dimension < 2:
        raise ValueError(f"{form} needs a map of x and y, and this one is of a line")
    if log.datum is None:
        raise ValueError(
            f"{form} needs a place on Earth, but the log has no latitude and longitude; "
            "give those of its origin as `datum` in --params, or write a .nc"
        )


def write_geotiff(path: Path, sheet: Sheet) -> None:
    """A volume has all its bands once for each height."""
    from rasterio.io import MemoryFile
    from rasterio.transform import Affine

    field, grid, datum = sheet.field, sheet.field.grid, sheet.log.datum
    assert datum
    layers = {"mean": field.mean, "standard deviation": np.sqrt(field.variance)}
    for level, layer in zip(sheet.levels, sheet.quantiles, strict=True):
        layers[f"quantile {level:g}"] = layer
    east, north, *up = grid.axes
    heights = [f", z = {height:.7g} m" for height in up[0]] if up else [""]
    names = [name + height for height in heights for name in layers]
    planes = [layer.reshape(-1, len(north), len(east)) for layer in layers.values()]
    bands = np.stack(planes, axis=1).reshape(-1, len(north), len(east))
    edge = grid.resolution
    # In memory, GDAL can leave no side files, and a full disk is reported as for any other file.
    with MemoryFile() as memory:
        with memory.open(
            driver="GTiff",
            count=len(bands),
            height=len(north),
            width=len(east),
            dtype="float64",
            # The datum's tangent plane is this projection, so no cell is resampled.
            crs=f"+proj=ortho +lat_0={datum.latitude} +lon_0={datum.longitude} +datum=WGS84",
            transform=Affine(edge, 0, east[0] - edge / 2, 0, -edge, north[-1] + edge / 2),
            compress="deflate",
            interleave="band",
        ) as file:
            file.write(bands[:, ::-1])
            file.descriptions, file.units = names, [sheet.log.unit] * len(names)
            file.update_tags(title=f"{sheet.quantity} {sheet.period}", history=sheet.history)
            if up:
                file.update_tags(altitude_of_origin=datum.altitude)
        path.write_bytes(memory.read())
