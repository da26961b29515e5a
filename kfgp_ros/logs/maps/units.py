"""Units as people write them, in the spelling of UDUNITS, which the CF conventions require.

Passing the text through would not do: UDUNITS reads C as coulombs, mb as millibarns and pH as
picohenries. So only what is listed here is translated. cf-units is too heavy to ask of a robot.
"""

import re
import unicodedata
from itertools import pairwise

_PREFIXED = "m g s L l mol Pa bar W J V A S T Hz Sv Gy Bq N ohm"
_PLAIN = (
    "K min h day month year ft mile knot atm mmHg inHg psi lx rad sr ppm ppb ppt ppmv ppbv pptv"
)
_SYMBOL = re.compile(rf"[pnumcdhkM]?({_PREFIXED.replace(' ', '|')})|{_PLAIN.replace(' ', '|')}")
# Each unit's other names, in lower case.
_NAMES = {
    "degC": "c °c oc degc celsius °celsius degcelsius centigrade",
    "degF": "f °f degf fahrenheit degfahrenheit",
    "K": "k °k degk kelvin",
    "degree": "° deg degree degrees",
    "percent": "% %rh rh% %vol vol% pct percent",
    "1": "1 - # count counts particles none unitless dimensionless ph",
    "m": "meter meters metre metres",
    "ft": "feet foot",
    "s": "sec second seconds",
    "min": "minute minutes",
    "h": "hr hour hours",
    "day": "d days",
    "month": "months",
    "year": "yr years",
    "hPa": "hpa mb",
    "knot": "kt kts kn knots",
    "lx": "lux",
    "mL": "cc",
    "ohm": "ω ohms",
    **{name: name for name in ("ppm", "ppb", "ppt", "ppmv", "ppbv", "pptv")},
}
_BY_NAME = {name: unit for unit, names in _NAMES.items() for name in names.split()}
_PHRASES = {
    "mph": "mile/h",
    "kph": "km/h",
    "kmh": "km/h",
    "mps": "m/s",
    "cps": "1/s",
    "cpm": "1/min",
}
_LOGARITHMIC = {"dbm": "dBm", "dbw": "dBW", "dbz": "dBZ"}
_FACTOR = re.compile(r"(/?)([^\s\d^*./-]+|1|-)(?:(?:\^|\*\*)?(-?[1-9]))?(?:[\s*.]+|$|(?=/))")
_GLUED = re.compile(r"(?<![^\s*.])([^\W\d]{2,})(?=\^?-[1-9])")


def cf_units(unit: str) -> tuple[str, str]:
    """That of a value and that of its variance; "" for one that UDUNITS cannot express."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).strip()
    text = text.translate(str.maketrans("μ−·⋅", "u-.."))
    text = re.sub(r"(?i)(deg(?:rees?)?|°)[ _.]*(?=[cfk])", "deg", text)
    text = re.sub(r"(?i)%\s+", "%", re.sub(r"\s*/\s*| per ", "/", text))
    if text.lower() in _LOGARITHMIC:
        return _LOGARITHMIC[text.lower()], ""
    text = _PHRASES.get(text.lower(), text)
    text = _GLUED.sub(_parted, text)
    factors = list(_FACTOR.finditer(text))
    symbols = [_symbol(factor[2]) for factor in factors]
    # In "mg/m3 h", nothing says which side of the stroke the hours are on.
    is_open = any(one[1] and not two[1] for one, two in pairwise(factors))
    if not text or is_open or "".join(factor[0] for factor in factors) != text or not all(symbols):
        return "", ""
    powers = [int(factor[3] or 1) * (-1 if factor[1] else 1) for factor in factors]
    terms = zip(symbols, powers, strict=True)
    product = " ".join(f"{name}{'' if n == 1 else n}" for name, n in terms if name != "1") or "1"
    return product, f"({product})^2"


def _symbol(word: str) -> str:
    return word if _SYMBOL.fullmatch(word) else _BY_NAME.get(word.lower(), "")


def _parted(glued: re.Match[str]) -> str:
    """Two symbols without their blank, as in ugm-3. Nobody means "per millisecond" by ms-1."""
    word = glued[1]
    if word != "ms" and _symbol(word):
        return word
    halves = ((word[:cut], word[cut:]) for cut in range(len(word) - 1, 0, -1))
    return next((" ".join(two) for two in halves if all(map(_SYMBOL.fullmatch, two))), word)
