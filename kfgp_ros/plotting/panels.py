"""What a picture shows: a plane's mean beside its uncertainty, or a line with its band."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.colors import Normalize, PowerNorm

from kfgp_ros.core.linalg import Array, Indices
from kfgp_ros.core.maps.band import BAND
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.logs.log import Log
from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.logs.maps.when import LAST
from kfgp_ros.plotting.canvas import as_text
from kfgp_ros.plotting.shading import has_heavy_tail, veil_opacity

_MOST_MARKS = 4000
_WIDEST_IN_METRES = 20_000
_VEIL_GREY = 0.85


class Planes:
    """The mean, with the standard deviation or three quantiles. All frames share their colours.

    The readings stand on the mean, in its colours. Ground that nothing informs is veiled.
    """

    def __init__(self, figure: Any, frames: Sequence[Sheet], shown: list[int]) -> None:
        self._shown, (field, log) = shown, (frames[0].field, frames[0].log)
        layers = [self._layers(frame) for frame in frames]
        stacks = {title: np.array([frame[title] for frame in layers]) for title in layers[0]}
        width, height = (field.grid.size[axis] for axis in shown)
        rows = 2 if len(stacks) > 2 and height < 1.4 * width else 1
        if rows > 1:
            figure.set_figheight(9 if height > 0.6 * width else 7)
        across = -(-len(stacks) // rows)
        panels = [figure.add_subplot(rows, across, 1 + index) for index in range(len(stacks))]
        aspect = "equal" if 1 / 3 <= width / height <= 3 else "auto"
        styles = (_gaussian_styles if field.is_gaussian else _paired_styles)(*stacks.values())
        self._images, self._tracks, self._veils = [], [], []
        for axes, title, (colours, norm, ink) in zip(panels, stacks, styles, strict=True):
            image = axes.imshow(stacks[title][0], colours, norm=norm, origin="lower")
            axes.set(title=title, aspect=aspect)
            for ruler, axis in zip((axes.xaxis, axes.yaxis), shown, strict=True):
                _label(ruler, axis, field.grid)
            self._images.append(image)
            if title != "Standard deviation":
                self._veils.append(axes.imshow(np.zeros((1, 1, 4)), origin="lower", aspect=aspect))
            self._tracks += axes.plot([], [], ".", color=ink, markeredgewidth=0)
            _add_degrees(axes, field, shown, log)
        self._tracks[0].set_visible(False)
        self._readings = panels[0].scatter([], [], c=[], cmap=styles[0][0], norm=styles[0][1])
        self._readings.set(edgecolor=(1, 1, 1, 0.6), zorder=3)
        self._legend = figure.supxlabel("", fontsize="small")
        sharing = 1 if field.is_gaussian else 2
        for first in range(0, len(panels), sharing):
            image, beside = self._images[first], panels[first : first + sharing]
            bar = figure.colorbar(image, ax=beside, label=as_text(log.unit), shrink=0.9, aspect=30)
            bar.formatter.set_useOffset(False)

    def show(self, sheet: Sheet) -> None:
        grid = sheet.field.grid
        extent = [
            grid.origin[axis] + side * grid.counts[axis] * grid.resolution
            for axis in self._shown
            for side in (0, 1)
        ]
        places = np.unique(sheet.log.positions[_marked(sheet)][:, self._shown], axis=0)
        layers = self._layers(sheet).values()
        self._show_readings(sheet)
        self._show_veil(sheet, extent)
        for image, track, layer in zip(self._images, self._tracks, layers, strict=True):
            image.set(data=layer, extent=extent)
            image.axes.set(xlim=extent[:2], ylim=extent[2:])
            # Fixed stations are few, and would be lost at the size that suits a track.
            track.set(data=places.T, markersize=1.5 if len(places) > 500 else 3)

    def _show_readings(self, sheet: Sheet) -> None:
        log, rows, drift = sheet.log, _marked(sheet), sheet.field._drift
        places = log.positions
        if drift:
            places = drift.to_ground(drift.to_air(places, log.times), sheet.field.time)
        if log.dimension == 3:  # other heights say little of this slice
            (across,) = {0, 1, 2} - set(self._shown)
            gaps = np.abs(places[rows, across] - sheet.field.grid.origin[across])
            rows = rows[gaps <= max(sheet.field.grid.resolution, log.extents[across] / 10)]
        size = float(np.clip(8000 / (len(log) + 1), 4, 30))
        self._readings.set(offsets=places[rows][:, self._shown], array=log.values[rows])
        self._readings.set(sizes=[size], linewidth=size**0.5 / 12)

    def _show_veil(self, sheet: Sheet, extent: list[float]) -> None:
        shape = [sheet.field.grid.counts[axis] for axis in reversed(self._shown)]
        veil = np.full((*shape, 4), _VEIL_GREY)
        veil[..., 3] = veil_opacity(sheet.field._informed).reshape(shape)
        for image in self._veils:
            image.set(data=veil, extent=extent)
        drift = sheet.field._drift
        moved = ", moved with the wind" if drift and drift.winds.any() else ""
        legend = f"Dots on the mean are the readings in its colours{moved}."
        self._legend.set_text(
            legend + " No reading informs what is veiled." * bool(veil[..., 3].any())
        )

    def _layers(self, sheet: Sheet) -> dict[str, Array]:
        field, layers = sheet.field, {"Mean": sheet.field.mean}
        if field.is_gaussian:
            layers["Standard deviation"] = np.sqrt(field.variance)
        else:
            rising = np.argsort(sheet.levels)
            for index in rising[[len(rising) // 2, 0, -1]]:
                layers[_quantile_title(sheet.levels[index])] = sheet.quantiles[index]
        shape = [field.grid.counts[axis] for axis in reversed(self._shown)]
        return {title: layer.reshape(shape) for title, layer in layers.items()}


class Line:
    def __init__(self, figure: Any, frames: Sequence[Sheet], shown: list[int]) -> None:
        (self._axis,) = shown
        self._axes = figure.subplots()
        bands = np.array([frame.field.quantiles(BAND) for frame in frames])
        margin = 0.05 * np.ptp(bands) or 1.0
        self._limits = bands.min() - margin, bands.max() + margin

    def show(self, sheet: Sheet) -> None:
        field, log = sheet.field, sheet.log
        axes, places, rows = self._axes, field.grid.axes[self._axis], _marked(sheet)
        axes.clear()
        # Heights run up the page.
        order, along, across = (-1, "y", "x") if self._axis == 2 else (1, "x", "y")
        fill = axes.fill_betweenx if self._axis == 2 else axes.fill_between
        fill(places, *field.quantiles(BAND).T, alpha=0.25, label="95 % band")
        axes.plot(*(places, field.mean)[::order], "-" if len(places) > 1 else "o", label="mean")
        samples = log.positions[rows, self._axis], log.values[rows]
        style = {"markersize": 2, "alpha": 0.4, f"scale{along}": False}
        axes.plot(*samples[::order], "k.", label="samples", **style)
        _label(getattr(axes, f"{along}axis"), self._axis, field.grid)
        label = as_text(log.unit or log.quantity)
        axes.set(**{f"{across}label": label, f"{across}lim": self._limits})
        axes.legend(loc="upper right")


def _gaussian_styles(means: Array, deviations: Array) -> list[tuple[str, Normalize, str]]:
    """Each panel's colours, their scale, and the tracks' ink."""
    return [
        ("viridis", Normalize(means.min(), means.max()), "white"),
        ("magma_r", Normalize(0, deviations.max()), "tab:cyan"),
    ]


def _paired_styles(*stacks: Array) -> list[tuple[str, Normalize, str]]:
    """The band has a scale of its own, or its width would wash out the mean and the median."""
    pairs = [stacks[:2], stacks[2:]]
    return [("viridis", _norm(np.array(pair)), "white") for pair in pairs for _ in pair]


def _norm(values: Array) -> Normalize:
    low, high = values.min(), values.max()
    return PowerNorm(0.5, low, high) if has_heavy_tail(values) else Normalize(low, high)


def _quantile_title(level: float) -> str:
    return "Median" if level == 0.5 else f"{100 * level:g} % quantile"


def _label(ruler: Any, axis: int, grid: Grid) -> None:
    is_wide = grid.size[axis] > _WIDEST_IN_METRES
    ruler.set_label_text(f"{'xyz'[axis]} ({'km' if is_wide else 'm'})")
    if is_wide:
        ruler.set_major_formatter(
            lambda metres, _: f"{metres / 1000:g}".replace("-", "\N{MINUS SIGN}")
        )


def _marked(sheet: Sheet) -> Indices:
    """The samples to draw: the same few in every frame, as far as the map has had them."""
    times = sheet.log.times
    rows = np.random.default_rng(0).choice(len(times), min(len(times), _MOST_MARKS), replace=False)
    return rows[times[rows] <= sheet.field.time] if sheet.when == LAST else rows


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
