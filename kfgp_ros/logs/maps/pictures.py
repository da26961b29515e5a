"""Maps as pictures and animations. This module needs matplotlib."""

import re
import warnings
from collections.abc import Callable, Sequence
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

from kfgp_ros.logs.maps.field_map import FieldMap
from kfgp_ros.logs.maps.panels import Line, Planes

_MAX_COVERAGE = 1  # Pillow 9.0 has no Image.Quantize
_FRAME_MILLISECONDS = 150
_LAST_FRAME_MILLISECONDS = 2000


def write_png(path: Path, field: FieldMap) -> None:
    """The map must be on a grid with at most two axes that are not slices."""
    (image,) = _rendered([field], dpi=130)
    image.save(path, "PNG")


def write_gif(
    path: Path, frames: Sequence[FieldMap], progress: Callable[[float], None] = lambda share: None
) -> None:
    images = _rendered(frames, 80, progress)
    # One palette for all frames keeps still parts from flickering. It must cover the rare
    # colours at the ends of the scales too, which the default method would merge.
    palette = images[-1].quantize(method=_MAX_COVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=0) for image in images)  # type: ignore[arg-type]
    durations = [_FRAME_MILLISECONDS] * len(rest) + [_LAST_FRAME_MILLISECONDS]
    first.save(
        path, "GIF", save_all=True, append_images=rest, loop=0, duration=durations if rest else 0
    )


def _rendered(
    frames: Sequence[FieldMap], dpi: int, progress: Callable[[float], None] = lambda share: None
) -> list[Image.Image]:
    figure = Figure(figsize=(11, 4.8), dpi=dpi, constrained_layout=True)
    canvas: Any = FigureCanvasAgg(figure)
    log, grid = frames[0].log, frames[0].grid
    shown = [axis for axis, extent in enumerate(grid.size) if extent] or [0]
    panels = (Planes if len(shown) == 2 else Line)(figure, frames, shown, _as_text(log.unit))
    images = []
    with warnings.catch_warnings():
        # A label in a script that the font lacks is drawn as boxes, which is warning enough.
        warnings.filterwarnings("ignore", "Glyph")
        for done, frame in enumerate(frames):
            panels.show(frame)
            figure.suptitle(_title(frame, shown))
            canvas.draw()
            _hold_layout(figure)
            images.append(Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB"))
            progress((done + 1) / len(frames))
    return images


def _hold_layout(figure: Any) -> None:
    if hasattr(figure, "set_layout_engine"):
        figure.set_layout_engine("none")
    else:
        figure.set_constrained_layout(False)  # matplotlib 3.5


def _title(field: FieldMap, shown: list[int]) -> str:
    moment = f"t = {field.time:.6g} {field.log.time_unit}"
    if field.log.dated:
        moment = f"{datetime(1970, 1, 1) + timedelta(seconds=round(float(field.time)))} UTC"
    slices = [
        f", {'xyz'[axis]} = {level:.7g} m"
        for axis, level in enumerate(field.grid.origin)
        if axis not in shown
    ]
    return f"{_as_text(field.log.quantity) or 'The field'} at {moment}{''.join(slices)}"


def _as_text(label: str) -> str:
    """matplotlib would read what stands between dollar signs as a formula."""
    return re.sub(r"[\s\x00-\x1f]+", " ", label)[:60].replace("$", r"\$")
