"""A log's maps as pictures and animations."""

import warnings
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from kfgp_ros.core.field_map import FieldMap
from kfgp_ros.logs.log import Log
from kfgp_ros.plotting.canvas import as_text, save_animation, snapshot
from kfgp_ros.plotting.panels import Line, Planes


def write_png(path: Path, field: FieldMap, log: Log) -> None:
    """The map must be on a grid with at most two axes that are not slices."""
    (image,) = _rendered([field], log, dpi=130)
    image.save(path, "PNG")


def write_gif(
    path: Path,
    frames: Sequence[FieldMap],
    log: Log,
    progress: Callable[[float], None] = lambda share: None,
) -> None:
    save_animation(path, _rendered(frames, log, 80, progress))


def _rendered(
    frames: Sequence[FieldMap],
    log: Log,
    dpi: int,
    progress: Callable[[float], None] = lambda share: None,
) -> list[Image.Image]:
    figure = Figure(figsize=(11, 4.8), dpi=dpi, constrained_layout=True)
    canvas: Any = FigureCanvasAgg(figure)
    grid = frames[0].grid
    shown = [axis for axis, extent in enumerate(grid.size) if extent] or [0]
    panels = (Planes if len(shown) == 2 else Line)(figure, frames, shown, log)
    images = []
    with warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes, which is warning enough.
        warnings.filterwarnings("ignore", "Glyph")
        for done, frame in enumerate(frames):
            panels.show(frame)
            figure.suptitle(_title(frame, shown, log))
            images.append(snapshot(canvas))
            _hold_layout(figure)
            progress((done + 1) / len(frames))
    return images


def _hold_layout(figure: Any) -> None:
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:
        figure.set_constrained_layout(False)  # matplotlib 3.5


def _title(field: FieldMap, shown: list[int], log: Log) -> str:
    moment = f"t = {field.time:.6g} {log.time_unit}"
    if log.dated:
        moment = f"{datetime(1970, 1, 1) + timedelta(seconds=round(float(field.time)))} UTC"
    slices = [
        f", {'xyz'[axis]} = {level:.7g} m"
        for axis, level in enumerate(field.grid.origin)
        if axis not in shown
    ]
    return f"{as_text(log.quantity) or 'The field'} at {moment}{''.join(slices)}"
