"""Where a field is above a threshold, and its peaks, as shapes on Earth. It needs contourpy."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtri

from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.answers.summary import Peak
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.logs.maps.sheet import Sheet

# The least probability of being above the threshold. Each zone holds those after it.
ZONES = {"possibly": 0.05, "probably": 0.5, "surely": 0.95}
_DECIMALS = 8  # of a degree: a millimetre

Ring = list[list[float]]  # longitude and latitude; closed


@dataclass(frozen=True)
class Feature:
    """A zone has `polygons`: each an anticlockwise outline, then its holes. A peak has `point`."""

    properties: dict[str, Any]
    polygons: list[list[Ring]] | None = None
    point: list[float] | None = None


def features(sheet: Sheet) -> list[Feature]:
    """The zones that are not empty, for each height of a volume, and then the peaks."""
    assert sheet.summary
    shared = {
        "quantity": sheet.log.quantity,
        "unit": sheet.log.unit,
        "threshold": sheet.summary.threshold,
    }
    peaks = (_peak(sheet, *each) for each in enumerate(sheet.summary.peaks, start=1))
    return [
        Feature(each.properties | shared, each.polygons, each.point)
        for each in (*_zones(sheet, sheet.summary.threshold), *peaks)
    ]


def _zones(sheet: Sheet, threshold: float) -> Iterator[Feature]:
    field, grid = sheet.field, sheet.field.grid
    heights = [{"z": float(z)} for z in grid.axes[2]] if grid.dimension == 3 else [{}]
    # The latent field has no floor, so an outline can be placed between two cells.
    above = field.latent_mean - field.link.latent(np.array(threshold))
    for name, probability in ZONES.items():
        margin = above - ndtri(probability) * np.sqrt(field.latent_variance)
        if threshold < field.link.lowest:
            margin = np.ones_like(margin)
        layers = margin.reshape(-1, grid.counts[1], grid.counts[0])
        for height, layer in zip(heights, layers, strict=True):
            if polygons := _outlines(grid, layer):
                area = sum(_area(ring) for rings in polygons for ring in rings)
                facts = {"kind": "zone", "name": name, "probability": probability, "area": area}
                on_earth = [[_on_earth(sheet, ring) for ring in rings] for rings in polygons]
                yield Feature(facts | height, polygons=on_earth)


def _outlines(grid: Grid, layer: Array) -> list[list[Array]]:
    """Of where the layer is positive, out to the grid's very edge."""
    from contourpy import contour_generator

    half = grid.resolution / 2
    x, y = (np.r_[axis[0] - half, axis, axis[-1] + half] for axis in grid.axes[:2])
    contours = contour_generator(x, y, np.pad(layer, 1, "edge"), fill_type="OuterOffset")
    found: Any = contours.filled(0.0, np.inf)
    return [np.split(corners, starts[1:-1]) for corners, starts in zip(*found, strict=True)]


def _area(ring: Array) -> float:
    """Negative for a hole."""
    x, y = (ring - ring[0]).T
    return float(x[:-1] @ y[1:] - x[1:] @ y[:-1]) / 2


def _peak(sheet: Sheet, rank: int, peak: Peak) -> Feature:
    facts = {"kind": "peak", "name": f"peak {rank}", "probability": peak.probability}
    facts |= _spelled_out("height", peak.height)
    for axis, *figures in zip("xyz", *vars(peak.place).values(), strict=False):
        facts |= _spelled_out(axis, Interval(*figures))
    return Feature(facts, point=_on_earth(sheet, peak.place.median[None])[0])


def _spelled_out(name: str, figure: Interval) -> dict[str, float]:
    """A GIS wants flat columns."""
    columns = {name: figure.median, f"{name}_low": figure.low, f"{name}_high": figure.high}
    return {column: float(value) for column, value in columns.items()}


def _on_earth(sheet: Sheet, places: Array) -> Ring:
    """Longitudes run on past 180°, so that a zone there stays in one piece."""
    datum = sheet.log.datum
    assert datum
    latitudes, longitudes = datum.to_geodetic(places[:, 0], places[:, 1])
    if not np.isfinite(latitudes).all():
        raise ValueError("the grid reaches beyond the Earth's rim, as seen from the datum")
    longitudes -= 360 * np.round((longitudes - (datum.longitude + 180) % 360 + 180) / 360)
    return list(np.column_stack([longitudes, latitudes]).round(_DECIMALS).tolist())
