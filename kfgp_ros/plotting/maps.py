"""A log's maps as pictures and animations."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from kfgp_ros.logs.maps.sheet import Sheet
from kfgp_ros.plotting.canvas import as_text, save_animation, snapshot
from kfgp_ros.plotting.panels import Line, Planes


def write_png(path: Path, sheet: Sheet) -> None:
    """The map must be on a grid with at most two axes that are not slices."""
    (image,) = _rendered([sheet], dpi=130)
    image.save(path, "PNG")


def write_gif(
    path: Path,
    frames: Sequence[Sheet],
    progress: Callable[[float], None] = lambda share: None,
) -> None:
    save_animation(path, _rendered(frames, 80, progress))


def _rendered(
    frames: Sequence[Sheet],
    dpi: int,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Image.Image]:
    figure = Figure(figsize=(11, 4.8), dpi=dpi, constrained_layout=True)
    canvas: Any = FigureCanvasAgg(figure)
    grid = frames[0].field.grid
    shown = [axis for axis, extent in enumerate(grid.size) if extent] or [0]
    panels = (Planes if len(shown) == 2 else Line)(figure, frames, shown)
    images = []
    for done, frame in enumerate(frames):
        panels.show(frame)
        figure.suptitle(_title(frame, shown))
        images.append(snapshot(canvas))
        _hold_layout(figure)
        progress((done + 1) / len(frames))
    return images


def _hold_layout(figure: Any) -> None:
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:
        figure.set_constrained_layout(False)  # matplotlib 3.5


def _title(sheet: Sheet, shown: list[int]) -> str:
    slices = [
        f", {'xyz'[axis]} = {round(level, 2):.10g} m"
        for axis, level in enumerate(sheet.field.grid.origin)
        if axis not in shown
    ]
    return f"{as_text(sheet.log.quantity) or 'The field'} {sheet.period}{''.join(slices)}"
