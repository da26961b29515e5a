"""A mission's truth, estimate, uncertainty and tracks, as a picture or an animation."""

import os
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import to_rgba_array
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.lines import Line2D
from PIL import Image

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.grid import Grid
from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.mission.fields.catalogue import true_wind
from kfgp_ros.mission.recording import Frame, Recording
from kfgp_ros.mission.vehicles import in_space
from kfgp_ros.parameters import Parameters
from kfgp_ros.plotting.canvas import as_text, save_animation, snapshot

_MAX_FRAMES = 60
_TRAIL = 45.0  # seconds of each track
_TRACK_COLOURS = ("#ff7f2a", "#35d07f", "#ff5fa2", "#ffd92f", "#40d4e8")
_FIELD_COLOURS, _DOUBT_COLOURS = "Blues_r", "bone"
_TRUE_BORDER: dict[str, Any] = {"color": "white", "linewidth": 1.0, "linestyle": "dashed"}
_MAPPED_BORDER: dict[str, Any] = {"color": "#ff3b30", "linewidth": 1.0, "linestyle": "solid"}


def write_picture(
    path: str | os.PathLike[str], recording: Recording, parameters: Parameters
) -> None:
    """The last frame."""
    with replacing(path) as scratch:
        _Panels(recording, parameters, dpi=150).drawn(recording.frames[-1]).save(scratch)


def write_animation(
    path: str | os.PathLike[str], recording: Recording, parameters: Parameters
) -> None:
    """A GIF of evenly spread frames."""
    panels, count = _Panels(recording, parameters, dpi=80), len(recording.frames)
    chosen = np.unique(np.linspace(0, count - 1, _MAX_FRAMES).round().astype(int))
    images = [panels.drawn(recording.frames[index]) for index in chosen]
    with replacing(path) as scratch:
        save_animation(scratch, images, _palette())


def _palette() -> Image.Image:
    """The two colour scales, greys for text, and the tracks with their soft edges."""
    steps = {_FIELD_COLOURS: 80, _DOUBT_COLOURS: 64, "gray": 16}
    colours = [colormaps[name](np.linspace(0, 1, count)) for name, count in steps.items()]
    tracks = to_rgba_array([*_TRACK_COLOURS, _MAPPED_BORDER["color"]])
    colours += [tracks, (tracks + colours[0][0]) / 2, (tracks + 1) / 2]
    levels = np.rint(255 * np.vstack(colours)[:, :3]).astype(np.uint8)
    levels[levels.min(axis=1) >= 248] = 255  # or Pillow's coarse look-up would tint the paper
    palette = Image.new("P", (1, 1))
    palette.putpalette(levels.tobytes())
    return palette


class _Panels:
    """Three views from above of the grid's middle layer."""

    def __init__(self, recording: Recording, parameters: Parameters, dpi: int) -> None:
        self._tracks = [np.array(rows) for rows in recording.tracks.values()]
        self._start, self._threshold = recording.frames[0].truth.time, parameters["threshold"]
        self._wind = in_space(true_wind(parameters))
        self._figure = Figure(figsize=(10, 4.3), dpi=dpi)
        self._canvas = FigureCanvasAgg(self._figure)
        self._label = " ".join(filter(None, [parameters["quantity"], _in(parameters["unit"])]))
        self._heading = self._figure.text(0.02, 0.945, "", size=12)
        self._axes = [
            self._figure.add_axes((0.02 + 0.325 * i, 0.21, 0.31, 0.635)) for i in range(3)
        ]
        truths = [frame.truth.mean for frame in recording.frames]
        field = {"cmap": _FIELD_COLOURS, "vmin": min(map(np.min, truths))}
        field["vmax"] = max(map(np.max, truths))
        variances = [frame.estimate.variance.max() for frame in recording.frames]
        doubt = {"cmap": _DOUBT_COLOURS, "vmin": 0, "vmax": np.median(variances) ** 0.5}
        self._images = [
            self._panel(self._axes[0], "Truth", field),
            self._panel(self._axes[1], "Estimate", field),
            self._panel(self._axes[2], "Uncertainty (standard deviation)", doubt),
        ]
        self._add_legend(list(recording.tracks))

    def drawn(self, frame: Frame) -> Image.Image:
        estimate, grid = frame.estimate, frame.estimate.grid
        width, depth = in_space(np.array(grid.size))[:2]
        self._heading.set_text(
            f"{self._label or 'The field'} after {frame.truth.time - self._start:.0f} s, "
            f"over {width:g} × {depth:g} m".replace("$", r"\$")
        )
        layers = [(frame.truth.grid, frame.truth.mean), (grid, estimate.mean)]
        layers.append((grid, np.sqrt(estimate.variance)))
        for axes, image, (own, values) in zip(self._axes, self._images, layers, strict=True):
            for artist in [*axes.lines, *axes.collections]:
                artist.remove()
            image.set_data(_middle_layer(own, values))
            image.set_extent(_extent(own))
            self._draw_tracks(axes, frame.truth.time)
        self._draw_border(frame.truth.grid, frame.truth.mean, _TRUE_BORDER)
        self._draw_border(grid, frame.band[1], _MAPPED_BORDER)
        for axes in self._axes:
            axes.axis(_extent(grid))
        return snapshot(self._canvas)

    def _panel(self, axes: Axes, title: str, colours: dict) -> AxesImage:
        image = axes.imshow([[0.0]], origin="lower", interpolation="nearest", **colours)
        axes.set(title=title, xticks=[], yticks=[], facecolor=image.cmap(0.0))
        bar = axes.inset_axes((0, -0.07, 1, 0.04))
        self._figure.colorbar(image, cax=bar, orientation="horizontal", format="%g")
        bar.locator_params(nbins=3)
        bar.tick_params(labelsize=9)
        return image

    def _add_legend(self, robots: list[str]) -> None:
        # With more drones than colours, a colour names none of them.
        names = robots if len(robots) <= len(_TRACK_COLOURS) else [f"{len(robots)} drones"]
        entries = [
            Line2D([], [], color=colour, marker="o", markeredgecolor="black", label=as_text(name))
            for name, colour in zip(names, _TRACK_COLOURS, strict=False)
        ]
        entries.append(Line2D([], [], color=_TRACK_COLOURS[0], label=f"last {_TRAIL:g} s of air"))
        if self._threshold is not None:
            entries.append(Line2D([], [], label="true border", **_TRUE_BORDER))
            entries.append(Line2D([], [], label="mapped border", **_MAPPED_BORDER))
        self._figure.legend(
            entries,
            [str(entry.get_label()) for entry in entries],
            loc="lower center",
            ncol=len(entries),
            fontsize=min(10, 72 / len(entries)),
            labelcolor="white",
            facecolor=colormaps[_FIELD_COLOURS](0.0),
            framealpha=1,
        )

    def _draw_tracks(self, axes: Axes, time: float) -> None:
        """Where the air that each drone has just sampled is now."""
        for index, track in enumerate(self._tracks):
            recent = track[(track[:, 0] > time - _TRAIL) & (track[:, 0] <= time)]
            x, y, _ = (recent[:, 1:] + (time - recent[:, :1]) * self._wind).T
            colour = _TRACK_COLOURS[index % len(_TRACK_COLOURS)]
            axes.plot(x, y, color=colour, linewidth=1.2)
            axes.plot(x[-1:], y[-1:], "o", color=colour, markeredgecolor="black")

    def _draw_border(self, grid: Grid, values: Array, style: dict[str, Any]) -> None:
        layer, level = _middle_layer(grid, values), self._threshold
        if level is not None and min(layer.shape) > 1 and layer.min() < level < layer.max():
            styles = {f"{name}s": value for name, value in style.items()}
            self._axes[1].contour(*grid.axes[:2], layer, [level], **styles)


def _in(unit: str) -> str:
    return f"({unit})" if unit else ""


def _middle_layer(grid: Grid, values: Array) -> Array:
    layers = values.reshape((*grid.counts, 1, 1)[2::-1])
    return layers[len(layers) // 2]


def _extent(grid: Grid) -> tuple[float, float, float, float]:
    x, y = (*grid.origin, 0.0)[:2]
    width, depth = (count * grid.resolution for count in (*grid.counts, 1)[:2])
    return x, x + width, y, y + depth
