"""Takes the reading that `mavlink.reading` names, and the wind, out of a vehicle's messages."""

import difflib
import math

from kfgp_ros.mavlink.packets import Message
from kfgp_ros.mavlink.streams import TYPES

_NAMED = ("NAMED_VALUE_FLOAT", "NAMED_VALUE_INT")
_LONGEST_NAME = 10  # characters
_MOST_NAMES = 20
_MOST_WIND_VARIANCE = 25.0  # (m/s)²; PX4 reports a wind long before it knows one


class Reading:
    """A value that is sent by name, or `MESSAGE.field`."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.other_names: set[str] = set()
        self.type_name, self._field = _message_and_field(name)

    def value_in(self, message: Message) -> float | None:
        if message.get_type() == self.type_name:
            return float(getattr(message, self._field))
        if message.get_type() in _NAMED:
            if self.name and message.name.strip().casefold() == self.name.casefold():
                return float(message.value)
            if len(self.other_names) < _MOST_NAMES:
                self.other_names.add(message.name)
        return None


def wind_in(message: Message) -> tuple[float, float] | None:
    """Towards the east and the north. An updraught says little of how a field drifts."""
    if message.get_type() == "WIND" and math.isfinite(message.direction + message.speed):
        source = math.radians(message.direction)
        wind = -message.speed * math.sin(source), -message.speed * math.cos(source)
    elif message.get_type() == "WIND_COV" and not message.var_horiz > _MOST_WIND_VARIANCE:
        wind = message.wind_y, message.wind_x
    else:
        return None
    # An autopilot without an estimate sends zeros.
    return wind if 0 < math.hypot(*wind) < math.inf else None


def _message_and_field(name: str) -> tuple[str, str]:
    type_name, _, field = name.rpartition(".")
    if kind := TYPES.get(type_name.upper()):
        lengths = dict(zip(kind.ordered_fieldnames, kind.array_lengths, strict=True))
        numbers = [each for each in kind.fieldnames if not lengths[each]]
        if field not in numbers:
            raise ValueError(f"mavlink.reading is {name}; that message has {', '.join(numbers)}")
        return kind.msgname, field
    if len(name) > _LONGEST_NAME:
        (nearest,) = difflib.get_close_matches((type_name or name)[:99].upper(), TYPES, 1, 0)
        raise ValueError(
            f"mavlink.reading is {name}; it must be a name of at most {_LONGEST_NAME} characters, "
            f"or a message and its field, as in {nearest}.{TYPES[nearest].fieldnames[-1]}"
        )
    return "", ""
