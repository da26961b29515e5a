"""Finds the MAVLink packets in a stream of bytes.

pymavlink decodes them, but does not find them: after a damaged length its parser skips good ones.
"""

import re
from collections import Counter
from collections.abc import Iterator
from typing import Any

from pymavlink.dialects.v20 import ardupilotmega as mavlink

Message = Any  # one of pymavlink's

_START = re.compile(rb"[\xfd\xfe]")
_VERSION_1 = 0xFE
_SHORTEST = 8  # bytes


class Packets:
    """Counts each stretch of bad bytes as "damaged", and each type it lacks as "foreign"."""

    def __init__(self, dropped: Counter[str]) -> None:
        self._dropped, self._decoder = dropped, mavlink.MAVLink(None)
        self._pending, self._is_in_step = bytearray(), True

    def found_in(self, data: bytes) -> Iterator[Message]:
        """The end of a packet may come with the next call."""
        pending = self._pending
        pending += data
        while pending:
            start = _START.search(pending)
            if not start or start.start():
                self._skip(start.start() if start else len(pending))
                continue
            if len(pending) < _SHORTEST or len(pending) < (length := _length(pending)):
                return
            try:
                message = self._decoder.decode(pending[:length])
            except (mavlink.MAVError, UnicodeError):
                self._skip(1)
                continue
            if not message.get_type().startswith("UNKNOWN"):
                self._is_in_step = True
                del pending[:length]
                yield message
            elif self._is_in_step and pending[length : length + 1] in b"\xfd\xfe":
                self._dropped["foreign"] += 1
                del pending[:length]
            else:  # an unknown type has no checksum to go by, so its length may be wrong
                self._skip(1)

    def _skip(self, count: int) -> None:
        self._dropped["damaged"] += self._is_in_step
        self._is_in_step = False
        del self._pending[:count]


def _length(packet: bytearray) -> int:
    mark, payload, flags = packet[:3]
    signature = mavlink.MAVLINK_SIGNATURE_BLOCK_LEN * (flags & mavlink.MAVLINK_IFLAG_SIGNED)
    return payload + (_SHORTEST if mark == _VERSION_1 else 12 + signature)
