"""Between arrays and messages."""

import array
import math
from collections.abc import Sequence
from typing import Any

import numpy as np
import yaml
from builtin_interfaces.msg import Time
from diagnostic_msgs.msg import DiagnosticStatus, KeyValue
from geometry_msgs.msg import Point, Vector3
from nav_msgs.msg import OccupancyGrid
from numpy.typing import ArrayLike
from sensor_msgs.msg import PointCloud2, PointField
from std_msgs.msg import Header

from kfgp_ros.core.estimator import FieldEstimator
from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.band import Band
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.intake.clock import seconds
from kfgp_ros.intake.health import Status
from kfgp_ros.intake.sharing.batch import Batch
from kfgp_ros.logs.parameter_files import parameter_text
from kfgp_ros.msg import FieldBand, FieldGrid, FieldModel, GridGeometry, QuantileGrid, SampleBatch
from kfgp_ros.parameters import Parameters

LAST_SECOND = 2**31 - 1


def stamp(seconds: float) -> Time:
    """The inverse of `kfgp_ros.intake.clock.seconds`."""
    whole = math.floor(seconds)
    carry, nanoseconds = divmod(round((seconds - whole) * 1e9), 10**9)
    return Time(sec=min(whole + carry, LAST_SECOND), nanosec=nanoseconds)


def header(seconds: float, frame_id: str) -> Header:
    return Header(stamp=stamp(seconds), frame_id=frame_id)


def point(coordinates: ArrayLike) -> Point:
    """From 1 to 3 coordinates; the rest are 0."""
    x, y, z = _three(np.asarray(coordinates, dtype=float).tolist(), 0.0)
    return Point(x=x, y=y, z=z)


def coordinates(points: Sequence[Point], dimension: int) -> Array:
    """As (n, dimension)."""
    return np.array([(p.x, p.y, p.z) for p in points]).reshape(-1, 3)[:, :dimension]


def floats(values: Array) -> "array.array[float]":
    """For a `float32[]` field, which takes this type twenty times faster than a list."""
    return array.array("f", values.astype(np.float32).tobytes())


def doubles(values: Array) -> "array.array[float]":
    return array.array("d", values.tobytes())


def geometry(grid: Grid) -> GridGeometry:
    x, y, z = _three(grid.edges, 0.0)
    nx, ny, nz = _three(grid.counts, 1)
    resolution = Vector3(x=x, y=y, z=z)
    return GridGeometry(origin=point(grid.origin), resolution=resolution, nx=nx, ny=ny, nz=nz)


def grid_of(message: GridGeometry, dimension: int) -> Grid:
    """The inverse of `geometry`."""
    edges = coordinates([message.resolution], dimension)[0]
    size = edges * (message.nx, message.ny, message.nz)[:dimension]
    origin = coordinates([message.origin], dimension)[0]
    return Grid(origin.tolist(), size.tolist(), float(edges.max()) or 1.0)


def field_grid(head: Header, grid: Grid, mean: Array, variance: Array, **labels: str) -> FieldGrid:
    """`labels` are `quantity` and `unit`."""
    layers = {"mean": floats(mean), "variance": floats(variance)}
    return FieldGrid(header=head, grid=geometry(grid), **layers, **labels)


def field_band(head: Header, grid: Grid, band: Band) -> FieldBand:
    layers = {name: floats(getattr(band, name)) for name in ("low", "high", "informed")}
    message = FieldBand(header=head, grid=geometry(grid), threshold=math.nan, **layers)
    if band.chance is not None:
        message.threshold, message.chance = band.threshold, floats(band.chance)
    return message


def quantile_grid(
    head: Header, mapped: FieldMap, levels: Sequence[float], **labels: str
) -> QuantileGrid:
    layers = {"levels": list(levels), "values": floats(mapped.quantiles(levels).T)}
    return QuantileGrid(header=head, grid=geometry(mapped.grid), **layers, **labels)


def quantile_layers(message: QuantileGrid) -> Array:
    """As (levels, cells)."""
    return np.array(message.values, dtype=float).reshape(len(message.levels), -1)


def field_model(head: Header, estimator: FieldEstimator) -> FieldModel:
    model, wind = estimator.model, estimator.wind.tolist()
    x, y, z = _three(wind, 0.0)
    return FieldModel(
        header=head,
        learning=estimator.is_learning,
        learned=estimator.is_learned,
        space_scales=[float(scale) for scale in model.space_scales],
        time_scale=float(model.time_scale),
        wind=Vector3(x=x, y=y, z=z),
        floor=math.nan if model.floor is None else model.floor,
        parameters=parameter_text(Parameters({**model.as_parameters(), "model.wind": wind})),
    )


def model_parameters(message: FieldModel) -> dict[str, Any]:
    """Its `model.*` values, by dotted name."""
    try:
        return Parameters(yaml.safe_load(message.parameters)["/**"]["ros__parameters"]).given
    except (yaml.YAMLError, KeyError, TypeError) as error:
        raise ValueError(f"its parameters are not a parameter file: {error!r}") from None


def occupancy_grid(head: Header, grid: Grid, probability: Array) -> OccupancyGrid:
    """In per cent. A 3-D grid is seen from above: each column shows its likeliest cell."""
    nx, ny, nz = _three(grid.counts, 1)
    percent = np.rint(100 * probability.reshape(nz, ny * nx).max(axis=0)).astype(np.int8)
    message = OccupancyGrid(header=head, data=array.array("b", percent.tobytes()))
    message.info.map_load_time = head.stamp
    message.info.resolution = grid.resolution
    message.info.width, message.info.height = nx, ny
    # This message has no slices, so a sliced x or y becomes one cell about the slice.
    margins = [0.0 if edge else grid.resolution / 2 for edge in _three(grid.edges, 0.0)[:2]]
    message.info.origin.position = point(np.subtract(_three(grid.origin, 0.0), [*margins, 0.0]))
    message.info.origin.orientation.w = 1.0
    return message


def point_cloud(head: Header, points: Array, intensity: Array | None = None) -> PointCloud2:
    """(n, d) points as float32 x, y, z and perhaps intensity."""
    names = ["x", "y", "z"] + ([] if intensity is None else ["intensity"])
    table = np.zeros((len(points), len(names)), dtype="<f4")
    table[:, : points.shape[1]] = points
    if intensity is not None:
        table[:, 3] = intensity
    return PointCloud2(
        header=head,
        height=1,
        width=len(points),
        fields=[
            PointField(name=name, offset=4 * index, datatype=PointField.FLOAT32, count=1)
            for index, name in enumerate(names)
        ],
        point_step=4 * len(names),
        row_step=table.nbytes,
        data=array.array("B", table.tobytes()),
        is_dense=True,
    )


def sample_batch(batch: Batch) -> SampleBatch:
    return SampleBatch(header=header(batch.stamp, batch.frame), **batch.fields())


def diagnostic_status(node: str, status: Status) -> DiagnosticStatus:
    """`node` is the full name, without its first slash."""
    texts = {k: f"{v:.8g}" if isinstance(v, float) else str(v) for k, v in status.values.items()}
    return DiagnosticStatus(
        level=DiagnosticStatus.WARN if status.warning else DiagnosticStatus.OK,
        name=f"{node}: {status.part}",
        message=status.warning or "ok",
        hardware_id=node,
        values=[KeyValue(key=key, value=text) for key, text in texts.items()],
    )


def _three(entries: Sequence, filler: float) -> list:
    return [*entries, filler, filler][:3]


def field_map(message: FieldGrid, dimension: int) -> FieldMap:
    grid = grid_of(message.grid, dimension)
    mean, variance = (np.array(layer, dtype=float) for layer in (message.mean, message.variance))
    if not len(mean) == len(variance) == grid.cell_count:
        raise ValueError(
            f"it has {len(mean)} means and {len(variance)} variances, but {grid.cell_count} cubic "
            f"cells along the {dimension} axes of the model"
        )
    if not (np.isfinite(mean).all() and np.isfinite(variance).all() and variance.min() >= 0):
        raise ValueError("it has a value that is not finite, or a negative variance")
    return FieldMap(grid, seconds(message.header.stamp), mean, variance)
