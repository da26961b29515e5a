"""What Gazebo's window is told to show: the camera's place, and the true cloud as markers.

Messages are in Protobuf's text format, which the `gz` command reads.
"""

import itertools
import math
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.mission.vehicles import in_space

# A message is one argument of a command, and Linux allows it 128 kB.
_MAX_STRIPS = 250
# From the middle of the mapped box to the camera, in units of the box's longest edge.
_VIEWPOINT = np.array([0.0, -0.65, 0.65])
# What Gazebo's MarkerManager calls the marker with `ns: "kfgp" id: 2`.
FOLLOWED = "__GZ_MARKER_VISUAL_kfgp_2"


def mapped_box(grid: Grid, altitude: float) -> tuple[Array, Array]:
    """The grid's lowest and highest corner in space. Without a z axis, it lies at `altitude`."""
    rest = np.array([0.0, 0.0, altitude])
    return in_space(np.array(grid.origin), rest), in_space(np.add(grid.origin, grid.size), rest)


def camera_pose(lower: Array, upper: Array) -> list[float]:
    """Position, roll, pitch and yaw of a camera that looks north and down on the whole box."""
    pitch = math.atan2(_VIEWPOINT[2], -_VIEWPOINT[1])
    return [*((lower + upper) / 2 + _camera_offset(lower, upper)), 0.0, pitch, math.pi / 2]


def camera_track(grid: Grid) -> str:
    """A `gz.msgs.CameraTrack` that makes the camera keep its view of the markers as they move."""
    offset = _vector(_camera_offset(*mapped_box(grid, 0.0)))
    target = f'follow_target{{name:"{FOLLOWED}"}}'
    return f"track_mode:FOLLOW {target} follow_offset{offset} follow_pgain:0.05 track_pgain:0.05"


def cloud_markers(truth: FieldMap, threshold: float | None, altitude: float) -> str:
    """A `gz.msgs.Marker_V`: the cells above the threshold, and lines that stand still.

    Without a threshold, the cloud is the upper half of the field's range.
    """
    lower, upper = mapped_box(truth.grid, altitude)
    middle = (lower + upper) / 2
    level = (truth.mean.min() + truth.mean.max()) / 2 if threshold is None else threshold
    # A marker that is sent no points keeps those it had, so one empty triangle is always there.
    sheets = [middle] * 3 + list(_sheets(truth.grid, truth.mean > level, lower))
    # The layers of a volume add up, though few points lie behind all of them.
    opacity = 0.8 / math.prod(truth.grid.counts[2:]) ** 0.75
    cloud = _marker(1, "TRIANGLE_LIST", middle, sheets, opacity)
    return cloud + _marker(2, "LINE_LIST", middle, _lines(lower, upper), 0.4)


def _camera_offset(lower: Array, upper: Array) -> Array:
    return _VIEWPOINT * max(*(upper - lower), 100.0)


def _sheets(grid: Grid, inside: NDArray[np.bool_], lower: Array) -> Iterator[Array]:
    """The corners of level triangles that cover the chosen cells, facing both up and down."""
    cells = inside.reshape([1, 1, *reversed(grid.counts)][-3:])
    for stride in itertools.count(1):
        rows = np.pad(cells[::stride, ::stride, ::stride], [(0, 0), (0, 0), (1, 1)])
        ends = np.argwhere(rows[..., 1:] != rows[..., :-1])[:, ::-1] * stride
        if len(ends) <= 2 * _MAX_STRIPS:
            break
    edges = in_space(np.array(grid.edges))
    # An axis without extent is still drawn one cell wide.
    corner = lower + np.where(edges > 0, [0, 0, 0.5], [-0.5, -0.5, 0]) * grid.resolution
    width = np.array([0, stride * grid.resolution, 0])
    for west, east in (corner + ends * grid.resolution).reshape(-1, 2, 3):
        upwards = [west, east, east + width, west, east + width, west + width]
        yield from upwards + upwards[::-1]


def _lines(lower: Array, upper: Array) -> Iterator[Array]:
    """The ends of lines around and across the box's floor. The inner ones show its drift."""
    spacing = 10 ** round(math.log10(max(*(upper - lower)[:2], 1.0) / 8))
    for axis in 0, 1:
        first = math.ceil(lower[axis] / spacing) * spacing
        for place in lower[axis], *np.arange(first, upper[axis], spacing), upper[axis]:
            ends = np.array([lower, [*upper[:2], lower[2]]])
            ends[:, axis] = place
            yield from ends


def _marker(number: int, kind: str, middle: Array, points: Iterable[Array], opacity: float) -> str:
    # Gazebo does not dim a material's own light by its opacity.
    glow = f"{{r:{opacity:g} g:{opacity:g} b:{opacity:g}}}"
    corners = "".join(f"point{_vector(point - middle, digits=5)}" for point in points)
    return (
        f'marker{{ns:"kfgp" id:{number} type:{kind} pose{{position{_vector(middle)}}} '
        f"material{{diffuse{{a:{opacity:g}}} emissive{glow}}} {corners}}}"
    )


def _vector(vector: Array, digits: int = 10) -> str:
    x, y, z = (f"{number:.{digits}g}" for number in vector)
    return f"{{x:{x} y:{y} z:{z}}}"
