"""Which address leads to which robots, from the parameters."""

import re
from collections import Counter
from dataclasses import dataclass

from kfgp_ros.logs.extras import require
from kfgp_ros.parameters import Parameters

RADIO_BAUD = 57_600

_NETWORK = re.compile(r"(?:(udp|udpin|udpout|tcp|tcpin):)?([\w.-]+):(\d{1,5})")
_SERIAL = re.compile(r"(/[^,]+|COM\d+)(?:, *([1-9]\d{2,6}))?")


@dataclass(frozen=True)
class Address:
    """As pymavlink writes them, less the logs and programs that it would also open."""

    text: str
    kind: str  # udpin, udpout, tcp, tcpin or serial
    place: str  # a host or a device
    port: int = 0
    baud: int = RADIO_BAUD  # a network may well lead to a radio

    @classmethod
    def parse(cls, text: str) -> "Address":
        if found := _SERIAL.fullmatch(text):
            require("pyserial", "a serial port")
            return cls(text, "serial", found[1], baud=int(found[2] or RADIO_BAUD))
        if (found := _NETWORK.fullmatch(text)) and 0 < int(found[3]) < 2**16:
            kind = "udpin" if found[1] in (None, "udp") else found[1]
            if found[1] or not found[2].startswith(("udp", "tcp")):
                return cls(text, kind, found[2], int(found[3]))
        raise ValueError(
            f"mavlink.connect has {text!r}; an address is udpin, udpout, tcp or tcpin with a host "
            "and a port, as in udpin:127.0.0.1:14550, or a serial port, as in /dev/ttyUSB0,57600"
        )


def addresses(parameters: Parameters) -> dict[Address, list[str]]:
    """The robots at each address."""
    require("pymavlink", "the MAVLink bridge")
    robots, texts = parameters["robots"], _with_their_bauds(parameters["mavlink.connect"])
    if not robots:
        raise ValueError("robots is empty; name at least one, as in `robots: [drone_0]`")
    _require_unique("robots", robots)
    if len(texts) not in (1, len(robots)):
        raise ValueError(
            f"mavlink.connect has {len(texts)} addresses, and robots has {len(robots)} names; "
            "give one address for each robot, or one that all share"
        )
    found: dict[Address, list[str]] = {}
    for robot, text in zip(robots, texts * (len(robots) // len(texts)), strict=True):
        found.setdefault(Address.parse(text), []).append(robot)
    return found


def system_ids(parameters: Parameters) -> dict[str, int]:
    """As given, or else each robot's place in `robots`, from 1."""
    robots, given = parameters["robots"], parameters["mavlink.system_ids"]
    if given and len(given) != len(robots):
        raise ValueError(
            f"mavlink.system_ids has {len(given)} ids, and robots has {len(robots)} names"
        )
    _require_unique("mavlink.system_ids", given)
    return dict(zip(robots, given or range(1, len(robots) + 1), strict=True))


def _with_their_bauds(texts: tuple[str, ...]) -> list[str]:
    """A launch argument's list, or one in YAML without quotes, is split at every comma."""
    joined: list[str] = []
    for text in map(str.strip, texts):
        if joined and text.isdigit():
            joined[-1] += f",{text}"
        else:
            joined.append(text)
    return joined


def _require_unique(name: str, items: tuple[object, ...]) -> None:
    for item, count in Counter(items).items():
        if count > 1:
            raise ValueError(f"{name} has {item} {count} times; each vehicle needs its own")
