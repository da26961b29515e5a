"""What a column's heading says: its name, its unit and the role that the name suggests."""

import re
import unicodedata
from dataclasses import dataclass, replace

from kfgp_ros.logs.maps.units import cf_units
from kfgp_ros.logs.tables.numbers import CALENDAR_UNITS, DEGREES, METRES, SECONDS

# Per role, the usual names, then those that count only if no column has a usual one.
_NAMES = {
    "time": (
        "time timestamp stamp datetime datetimestamp ts epoch unix unixtime epochtime utc",
        " ".join(["t elapsed elapsedtime timeelapsed timeboot", *SECONDS, *CALENDAR_UNITS]),
    ),
    "date": ("date", ""),
    "x": ("x", "east easting"),
    "y": ("y", "north northing"),
    "z": ("z", "alt altitude height elevation elev ele up"),
    "lat": ("lat latitude", "latc"),
    "lon": ("lon long lng longitude", "lonc"),
    "value": ("value", "val measurement reading"),
    "variance": ("variance noisevariance valuevariance", "var"),
    "source": (
        "source robot drone uav vehicle platform station",
        "sensor device logger agent node site id name",
    ),
}
_ROLES = {
    name: (role, rank)
    for role, ranks in _NAMES.items()
    for rank, names in enumerate(ranks)
    for name in names.split()
    if name not in ("s", "d", "h", "min", "ns")  # too short to mean a time on their own
}
_FILLERS = {"gps", "gnss", "pos", "position", "pose", "field", "header", "local", "utm", "coord"}
_FILLERS |= {"utc", "iso", "unix", "epoch", "msl", "amsl", "asl", "agl", "and", "abs"}
COUNTERS = {"index", "idx", "id", "obs", "seq", "row", "n", "no", "unnamed0", "sample"}
_MENTIONS = {
    "lat": "(gg|gps|gnss)?lat(itude)?",
    "lon": "(gg|gps|gnss)?(lon|long|lng|longitude)",
    "z": "(gg|gps|gnss)?(alt|altitude|height)",
}
_NOT_THE_VEHICLES = {"ref", "home", "origin", "target", "base", "wind", "acc", "accel", "vel"}
_NOT_THE_VEHICLES |= {
    "speed",
    "err",
    "error",
    "std",
    "sigma",
    "accuracy",
    "delta",
    "valid",
    "reset",
}
_VALUE_UNITS = {"percent": "%", "pct": "%", "degc": "°C", "celsius": "°C", "degf": "°F"}
_VALUE_UNITS |= {"hpa": "hPa", "pa": "Pa", "ppm": "ppm", "ppb": "ppb", "dbm": "dBm"}
_WIDE_BRACKETS = str.maketrans("（）［］", "()[]")
_TEMPERATURE_UNITS = {"c": "°C", "f": "°F", "k": "K"}
_SUFFIXES = {*SECONDS, *CALENDAR_UNITS, *METRES, *DEGREES, *_VALUE_UNITS}


@dataclass(frozen=True)
class Heading:
    """A column's title, such as "Alt (ft)", its name "Alt" and its unit "ft".

    A format may add `implied_unit`, which a flag can overrule; `factor`, by which the cells are
    multiplied; and `codes`, the numbers that are no readings, each with what it says.
    """

    index: int
    text: str = ""
    name: str = ""
    unit: str = ""
    implied_unit: str = ""
    factor: float = 1.0
    codes: tuple[tuple[float, str], ...] = ()

    @classmethod
    def parse(cls, index: int, text: str) -> "Heading":
        text = " ".join(unicodedata.normalize("NFC", text).split())
        return cls(index, text, *_name_and_unit(text[:200].translate(_WIDE_BRACKETS)))

    def moved(self, columns: int) -> "Heading":
        return replace(self, index=self.index + columns)

    @property
    def words(self) -> list[str]:
        return re.findall(r"[^\W_]+", unicodedata.normalize("NFKC", self.name).casefold())

    @property
    def key(self) -> str:
        """The name without case, spaces and punctuation."""
        return "".join(self.words)

    @property
    def role(self) -> tuple[str, int] | None:
        """The role that the name suggests, and its rank: 0 is the surest."""
        words = [word for word in self.words if word not in _FILLERS] or self.words[-1:]
        key = "".join(words)
        if self.unit.endswith("/s") and key in ("x", "y", "z", "east", "north", "up"):
            return None
        owner = _ROLES.get(re.sub(r"(id|name|no|number)$", "", key))
        return owner if owner and owner[0] == "source" else _ROLES.get(key)

    def mentions(self, role: str) -> bool:
        """Whether a longer name may be the vehicle's lat, lon or z, like OSD.latitude or GGLAT."""
        spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", self.name).casefold()
        words = set(re.findall(r"[a-z]+", spaced))
        named = any(re.fullmatch(_MENTIONS[role], word) for word in words)
        return named and words.isdisjoint(_NOT_THE_VEHICLES)

    @property
    def label(self) -> str:
        """How messages refer to the column."""
        return repr(self.text[:60]) if self.text else f"column {self.index + 1}"


def _name_and_unit(text: str) -> tuple[str, str]:
    if re.search(r"\w\[\d+\]$", text):  # an array's element
        return text, ""
    if bracketed := re.fullmatch(r"([^(\[{]+?)[ _]*[(\[{](.*)[)\]}]", text):
        return bracketed[1], bracketed[2].strip()
    ratio = re.fullmatch(r"(?:(.+?)[ _/]+)?([^ _/]+)(?: ?/ ?|[ _]per[ _])([^ _/]+)", text)
    if ratio and _is_ratio(ratio[2], ratio[3]):
        return ratio[1] or text, f"{ratio[2]}/{ratio[3]}"
    spaced = re.sub(r"(?<=[a-z]{2})(?=[A-Z][A-Za-z]*$)(?!Pa$)", " ", text)  # TimeUS, altFt
    suffixed = re.fullmatch(r"(.+?)(?: in |[ _/.,-]+)([^ _/.,-]+)([ _](?:a?msl|a[gs]l))?", spaced)
    if not suffixed:
        return text, ""
    name, suffix = suffixed[1], suffixed[2]
    key = unicodedata.normalize("NFKC", suffix).casefold()
    if "temp" in name.casefold() and key in _TEMPERATURE_UNITS:
        return name, _TEMPERATURE_UNITS[key]
    compound = _is_ratio(re.split("[ _]", name)[-1], suffix)  # speed_m_s is not in seconds
    compass = key in ("n", "e", "w") and not re.search("lat|lon|lng", name.casefold())
    phrase = name.casefold().endswith(("of", "_per", " per"))
    if (key in _SUFFIXES and not (compound or compass or phrase)) or key.startswith("°"):
        return name, _VALUE_UNITS.get(key, suffix)
    return text, ""


def _is_ratio(above: str, below: str) -> bool:
    """As nSv/h is. In T/K, h/m and RH/% the first is the quantity."""
    is_quantity = above in SECONDS or (len(above) == 1 and above not in "mgWL")
    is_plain = cf_units(below)[0] in ("percent", "degree", "degC", "degF", "K", "1")
    return not (is_quantity or is_plain) and bool(cf_units(f"{above}/{below}")[0])
