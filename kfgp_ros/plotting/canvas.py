"""From figures to images, and from images to an animation."""

import re
import warnings
from collections.abc import Sequence
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib import font_manager
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text
from PIL import Image

_FRAME_MILLISECONDS = 150
_LAST_FRAME_MILLISECONDS = 2000
# Humble's Pillow has neither Image.Quantize nor Image.Dither.
_MAX_COVERAGE: Any = 1
_NO_DITHER: Any = 0


def snapshot(canvas: Any) -> Image.Image:
    for text in canvas.figure.findobj(Text):
        _lend_fonts(text)
    with warnings.catch_warnings():
        # What no font has is drawn as boxes, which is warning enough.
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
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


def _lend_fonts(text: Text) -> None:
    """Add the system's fonts for the characters that matplotlib's own lacks."""
    if text.get_text().isascii():
        return
    own = font_manager.get_font(font_manager.findfont(font_manager.FontProperties()))
    missing = frozenset(letter for letter in text.get_text() if not own.get_char_index(ord(letter)))
    if missing and (lent := _families_with(missing)):
        # Before 3.6, matplotlib draws with the first family alone.
        falls_back = matplotlib.__version_info__ >= (3, 6)
        text.set_fontfamily([own.family_name, *lent] if falls_back else lent)


@cache
def _families_with(letters: frozenset[str]) -> list[str]:
    """From the system's folders, since matplotlib's own list misses what was installed after it."""
    families, missing = [], set(letters)
    for path in sorted(font_manager.findSystemFonts(), key=lambda path: ("Sans" not in path, path)):
        with suppress(OSError, RuntimeError):  # a damaged font, or one of bitmaps
            font = FT2Font(path)
            if found := {letter for letter in missing if font.get_char_index(ord(letter))}:
                font_manager.fontManager.addfont(path)
                families.append(font.family_name)
                missing -= found
        if not missing:
            break
    return families
