"""A vertical section, with the readings on it, above its uncertainty."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from kfgp_ros.core.linalg import Array
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.plotting.canvas import as_text, snapshot

_MOST_READINGS = 4000


@dataclass(frozen=True, eq=False)
class SectionPicture:
    """`field` is of equal cells at `along` × `heights`, row by row from the bottom.

    `places` (n, 2) are those of the `readings` in the section. `ground` shows the air down to 0.
    """

    field: FieldMap
    along: Array
    heights: Array
    places: Array
    readings: Array
    title: str
    along_label: str
    unit: str
    ground: bool = False

    def write(self, path: Path) -> None:
        figure = Figure(figsize=(11, 7), dpi=130, constrained_layout=True)
        canvas, (upper, lower) = FigureCanvasAgg(figure), figure.subplots(2, sharex=True)
        shape, extent = (len(self.heights), -1), (*_ends(self.along), *_ends(self.heights))
        mean, deviation = self.field.mean, np.sqrt(self.field.variance)
        colours = Normalize(mean.min(), mean.max())
        panels = (
            (upper, "Mean, and the readings", mean, "viridis", colours),
            (lower, "Standard deviation", deviation, "magma_r", Normalize(0, deviation.max())),
        )
        for axes, title, layer, palette, norm in panels:
            style = {"norm": norm, "origin": "lower", "extent": extent, "aspect": "auto"}
            image = axes.imshow(layer.reshape(shape), palette, **style)
            figure.colorbar(image, ax=axes, label=as_text(self.unit))
            margin = 0.04 * (extent[3] - extent[2])
            bottom = 0 if self.ground else extent[2] - margin
            axes.set(
                title=title, ylabel="z (m)", xlim=extent[:2], ylim=(bottom, extent[3] + margin)
            )
        lower.set_xlabel(self.along_label)
        # The highest go on top.
        some = np.arange(0, len(self.readings), 1 + len(self.readings) // _MOST_READINGS)
        rows = some[np.argsort(self.readings[some])]
        marks = {"s": 22, "edgecolors": "white", "linewidths": 0.3, "cmap": "viridis"}
        upper.scatter(*self.places[rows].T, c=self.readings[rows], norm=colours, **marks)
        figure.suptitle(self.title)
        snapshot(canvas).save(path, "PNG")


def _ends(middles: Array) -> tuple[float, float]:
    half = (middles[1] - middles[0]) / 2
    return middles[0] - half, middles[-1] + half
