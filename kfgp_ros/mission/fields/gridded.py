"""A user's own field, such as a large-eddy simulation, replayed from values on a grid."""

import numpy as np
from scipy.interpolate import RegularGridInterpolator

from kfgp_ros.core.linalg import Array
from kfgp_ros.mission.fields.field import Field

# Rising coordinates under the names time, z, y and x, and the values over them in that order.
Replay = tuple[dict[str, Array], Array]


class GriddedField(Field):
    """Linear interpolation in space and time.

    The first time is the mission's start, and the last frame stays. A single frame drifts with the
    wind. An axis with one entry holds everywhere. Beyond the grid, and in its gaps, the field is
    `outside`. Points without a z lie at `altitude`.
    """

    def __init__(self, replay: Replay, wind: Array, outside: float, altitude: float) -> None:
        axes, values = replay
        self._axes = {name: axis for name, axis in axes.items() if len(axis) > 1}
        self._wind = 0 * wind if "time" in self._axes else wind
        self._altitude, heights = altitude, self._axes.get("z", np.array([altitude]))
        if len(wind) < 3 and not heights[0] <= altitude <= heights[-1]:
            raise ValueError(
                f"sim.altitude is {altitude:g}, where this flat map cuts sim.file; its heights "
                f"are from {heights[0]:g} to {heights[-1]:g}"
            )
        filled = np.where(np.isfinite(values), values, float(outside)).squeeze()
        self._interpolate = RegularGridInterpolator(
            list(self._axes.values()), filled, bounds_error=False, fill_value=outside
        )

    def at(self, points: Array, time: float) -> Array:
        columns = dict(zip("xyz", (points - self._wind * time).T, strict=False))
        columns.setdefault("z", np.full(len(points), self._altitude))
        if (times := self._axes.get("time")) is not None:
            columns["time"] = np.full(len(points), np.clip(times[0] + time, times[0], times[-1]))
        return self._interpolate(np.column_stack([columns[name] for name in self._axes]))
