"""Labels in scripts that matplotlib's own font lacks."""

import numpy as np
from fontTools.fontBuilder import FontBuilder
from fontTools.pens.ttGlyphPen import TTGlyphPen
from matplotlib import font_manager
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from kfgp_ros.plotting.canvas import snapshot


def write_font(path, letter):
    """Its one letter is a black square."""
    pen = TTGlyphPen(None)
    pen.moveTo((0, 0))
    for corner in ((0, 1000), (1000, 1000), (1000, 0)):
        pen.lineTo(corner)
    pen.closePath()
    font = FontBuilder(1000)
    font.setupGlyphOrder([".notdef", "square"])
    font.setupCharacterMap({ord(letter): "square"})
    font.setupGlyf({".notdef": TTGlyphPen(None).glyph(), "square": pen.glyph()})
    font.setupHorizontalMetrics({".notdef": (1000, 0), "square": (1000, 0)})
    font.setupHorizontalHeader(ascent=1000, descent=0)
    font.setupNameTable({"familyName": "Square", "styleName": "Regular"})
    font.setupOS2()
    font.setupPost()
    font.save(path)


def ink(label):
    """The share of a letter's square that is black."""
    figure = Figure(figsize=(2, 2), dpi=72)
    figure.text(0.2, 0.2, label, size=72)
    return (np.asarray(snapshot(FigureCanvasAgg(figure)).convert("L")) < 128).sum() / 72**2


def test_a_letter_is_drawn_with_the_system_font_that_has_it(tmp_path, monkeypatch, recwarn):
    write_font(tmp_path / "square.ttf", "雲")
    (tmp_path / "damaged.ttf").write_text("no font")
    monkeypatch.setattr(font_manager, "findSystemFonts", lambda: [*map(str, tmp_path.iterdir())])
    assert ink("雲") > 0.95
    assert 0 < ink("雨") < 0.7  # an open box
    assert not recwarn.list
