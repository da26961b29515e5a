"""What a picture shows: a plane's mean and uncertainty side by side, or a line with its band."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.logs.log import Log
from kfgp_ros.plotting.canvas import as_text

_MOST_MARKS = 4000
_BAND = 1.96


class Planes:
    """All frames share their colour scales."""

    def __init__(self, figure: Any, frames: Sequence[FieldMap], shown: list[int], log: Log) -> None:
        self._log, unit = log, as_text(log.unit)
        self._shown = shown
        self._axes = figure.subplots(1, 2)
        means, deviations = zip(*map(self._layers, frames), strict=True)
        styles = [
            ("Mean", "viridis", np.min(means), np.max(means), "white"),
            ("Standard deviation", "magma_r", 0, np.max(deviations), "tab:cyan"),
        ]
        width, height = (frames[0].grid.size[axis] for axis in shown)
        aspect = "equal" if 1 / 3 <= width / height <= 3 else "auto"
        self._images, self._tracks = [], []
        for axes, (title, colours, low, high, ink) in zip(self._axes, styles, strict=True):
            image = axes.imshow(means[0], colours, vmin=low, vmax=high, origin="lower")
            figure.colorbar(image, ax=axes, label=unit, shrink=0.9).formatter.set_useOffset(False)
            axes.set(title=title, xlabel=_label(shown[0]), ylabel=_label(shown[1]), aspect=aspect)
            self._images.append(image)
            self._tracks += axes.plot([], [], ".", color=ink, markersize=1.5, markeredgewidth=0)
            _add_degrees(axes, frames[0], shown, log)

    def show(self, field: FieldMap) -> None:
        grid = field.grid
        extent = [
            grid.origin[axis] + side * grid.counts[axis] * grid.resolution
            for axis in self._shown
            for side in (0, 1)
        ]
        places = np.unique(self._log.positions[_marked(field, self._log)][:, self._shown], axis=0)
        for image, track, layer in zip(
            self._images, self._tracks, self._layers(field), strict=True
        ):
            image.set(data=layer, extent=extent)
            image.axes.set(xlim=extent[:2], ylim=extent[2:])
            # Fixed stations are few, and would be lost at the size that suits a track.
            track.set(data=places.T, markersize=2 if len(places) > 500 else 4)

    def _layers(self, field: FieldMap) -> tuple[Array, Array]:
        shape = [field.grid.counts[axis] for axis in reversed(self._shown)]
        return field.mean.reshape(shape), np.sqrt(field.variance).reshape(shape)


class Line:
    def __init__(self, figure: Any, frames: Sequence[FieldMap], shown: list[int], log: Log) -> None:
        self._log, unit = log, as_text(log.unit)
        (self._axis,) = shown
        self._axes, self._unit = figure.subplots(), unit
        bands = np.array([_band(frame) for frame in frames])
        margin = 0.05 * np.ptp(bands) or 1.0
        self._limits = bands.min() - margin, bands.max() + margin

    def show(self, field: FieldMap) -> None:
        axes, places, rows = self._axes, field.grid.axes[self._axis], _marked(field, self._log)
        axes.clear()
        axes.fill_between(places, *_band(field), alpha=0.25, label="95 % band")
        axes.plot(places, field.mean, marker="" if len(places) > 1 else "o", label="mean")
        samples = self._log.positions[rows, self._axis], self._log.values[rows]
        axes.plot(*samples, "k.", markersize=2, alpha=0.4, label="samples", scalex=False)
        axes.set(xlabel=_label(self._axis), ylabel=self._unit, ylim=self._limits)
        axes.legend(loc="upper right")


def _band(field: FieldMap) -> tuple[Array, Array]:
    reach = _BAND * np.sqrt(field.variance)
    return field.mean - reach, field.mean + reach


def _label(axis: int) -> str:
    return f"{'xyz'[axis]} (m)"


def _marked(field: FieldMap, log: Log) -> Indices:
    """The samples to draw: the same few in every frame, as far as they had been taken."""
    count = len(log)
    rows = np.random.default_rng(0).choice(count, min(count, _MOST_MARKS), replace=False)
    return rows[log.times[rows] <= field.time]


def _add_degrees(axes: Any, field: FieldMap, shown: list[int], log: Log) -> None:
    """Longitude on top and latitude on the right, as they run through the grid's middle."""
    if log.datum is None or shown != [0, 1]:
        return
    size = np.array(field.grid.size[:2])
    middle = field.grid.origin[:2] + size / 2
    steps = np.array([[0, 0], [1, 0], [0, 1]]) * size / 100
    latitudes, longitudes = log.datum.to_geodetic(*(middle + steps).T)
    eastward = (longitudes[1] - longitudes[0]) % 360 / steps[1, 0]
    northward = (latitudes[2] - latitudes[0]) / steps[2, 1]
    if not (eastward > 0 and northward > 0):
        return
    top = axes.secondary_xaxis("top", functions=_scale(middle[0], longitudes[0], eastward))
    right = axes.secondary_yaxis("right", functions=_scale(middle[1], latitudes[0], northward))
    # A tall, narrow map has room for few longitudes.
    across = 3 if size[0] > 0.7 * size[1] else 1
    for axis, name, ticks in (
        (top.xaxis, "longitude (°)", across),
        (right.yaxis, "latitude (°)", 4),
    ):
        axis.set_label_text(name, fontsize="small")
        axis.set_tick_params(labelsize="small")
        axis.get_major_locator().set_params(nbins=ticks, min_n_ticks=1)
        axis.set_major_formatter("{x:.9g}")


def _scale(metres: float, degrees: float, slope: float) -> tuple[Any, Any]:
    return lambda x: degrees + (x - metres) * slope, lambda x: metres + (x - degrees) / slope
