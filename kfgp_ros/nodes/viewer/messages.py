"""Reads the messages that the page shows. Anyone may publish them, so each is checked."""

import math
from typing import Any

import numpy as np
from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import Point
from visualization_msgs.msg import Marker, MarkerArray

from kfgp_ros.core.answers.interval import Interval
from kfgp_ros.core.answers.summary import Peak, Summary
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.model import Model
from kfgp_ros.core.samples import checked_points
from kfgp_ros.intake.clock import seconds
from kfgp_ros.msg import FieldBand, FieldGrid, FieldModel, FieldSummary, GridGeometry
from kfgp_ros.nodes import conversions
from kfgp_ros.parameters import Parameters
from kfgp_ros.viewer.health import Problem


def dimension_of(grid: GridGeometry) -> int:
    """A message has three axes, of which those that the map lacks are slices at 0."""
    has_y, has_z = (grid.resolution.y or grid.origin.y), (grid.resolution.z or grid.origin.z)
    return 3 if has_z else 2 if has_y else 1


def field_in(message: FieldGrid) -> FieldMap:
    """Cells may be NaN."""
    shape = message.grid
    grid = conversions.grid_of(shape, dimension_of(shape))
    if (*grid.counts, 1, 1)[:3] != (shape.nx, shape.ny, shape.nz):
        raise ValueError("its cells are not cubes, or an axis has none")
    mean, variance = _layer(message, "mean"), _layer(message, "variance")
    return FieldMap(grid, seconds(message.header.stamp), mean, variance)


def band_in(message: FieldBand) -> Band:
    low, high, informed = (_layer(message, name) for name in ("low", "high", "informed"))
    if not math.isfinite(message.threshold):
        return Band(low, high, informed)
    return Band(low, high, informed, message.threshold, _layer(message, "chance"))


def model_in(message: FieldModel) -> Model:
    return Model.from_parameters(Parameters(conversions.model_parameters(message)))


def summary_in(message: FieldSummary, dimension: int) -> Summary:
    """Its peaks get as many axes as the map has."""
    if message.dimension > 3:
        raise ValueError(f"its dimension is {message.dimension}")
    peaks = []
    for peak in message.peaks:
        along = [_figures(axis) for axis in (peak.x, peak.y, peak.z)[:dimension]]
        place = Interval(*np.transpose(along))
        peaks.append(Peak(Interval(*_figures(peak.height)), place, peak.probability))
    size, total = (Interval(*_figures(each)) for each in (message.size, message.total))
    return Summary(message.threshold, message.dimension, size, total, tuple(peaks))


def places_in(points: list[Point]) -> list[list[float]]:
    return checked_points("its places", conversions.coordinates(points, 3), 3).tolist()


def fence_in(message: MarkerArray) -> list[dict[str, Any]]:
    return [
        {"isKeepOut": marker.ns == "keep_out", "places": places_in(marker.points)}
        for marker in message.markers
        if marker.type == Marker.LINE_STRIP and marker.action == Marker.ADD
    ]


def problem_in(status: DiagnosticStatus, subject: str) -> Problem | None:
    if status.level == DiagnosticStatus.OK:
        return None
    cure = next((entry.value for entry in status.values if entry.key == "advice"), "")
    # The estimator's messages name their own source or topic.
    is_named = subject.startswith("adaptive_estimator: ") and ": peer " not in subject
    what = status.message if is_named else f"{subject}: {status.message}"
    return Problem(what, cure, is_grave=status.level != DiagnosticStatus.WARN)


def _layer(message: FieldGrid | FieldBand, name: str) -> Array:
    values, grid = np.array(getattr(message, name), dtype=float), message.grid
    if len(values) != (cells := grid.nx * grid.ny * grid.nz):
        raise ValueError(f"it has {len(values)} values of {name} for {cells} cells")
    return values


def _figures(interval: Any) -> list[float]:
    figures = [interval.low, interval.median, interval.high]
    if not (np.isfinite(figures).all() and interval.low <= interval.high):
        raise ValueError(f"it has the interval {figures}")
    return figures
