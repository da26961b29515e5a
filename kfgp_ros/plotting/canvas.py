"""From figures to images, and from images to an animation."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from PIL import Image

_FRAME_MILLISECONDS = 150
_LAST_FRAME_MILLISECONDS = 2000
# Humble's Pillow has neither Image.Quantize nor Image.Dither.
_MAX_COVERAGE: Any = 1
_NO_DITHER: Any = 0


def snapshot(canvas: Any) -> Image.Image:
    canvas.draw()
    return Image.fromarray(np.asarray(canvas.buffer_rgba())).convert("RGB")


def save_animation(
    path: Path, images: Sequence[Image.Image], palette: Image.Image | None = None
) -> None:
    """A GIF with one palette, so that what stands still neither flickers nor is stored again."""
    # The default method would merge the rare colours at the ends of the scales.
    palette = palette or images[-1].quantize(method=_MAX_COVERAGE)
    first, *rest = (image.quantize(palette=palette, dither=_NO_DITHER) for image in images)
    durations = [_FRAME_MILLISECONDS] * len(rest) + [_LAST_FRAME_MILLISECONDS]
    first.save(
        path, "GIF", save_all=True, append_images=rest, loop=0, duration=durations if rest else 0
    )


def as_text(label: str) -> str:
    """matplotlib would read what stands between dollar signs as a formula."""
    return re.sub(r"[\s\x00-\x1f]+", " ", label)[:60].replace("$", r"\$")
