"""The batches that this estimator has sent, on disk, so that a restart can send them again.

The file is a heading, and then each message's CDR bytes after their length and CRC-32.
"""

import struct
import zlib
from collections import deque
from pathlib import Path

from kfgp_ros.core.storage.atomic import replacing

_HEADING = b"kfgp_ros sent batches 1\n"
_FRAMING = struct.Struct("<II")


class Journal:
    """Keeps the latest `depth` messages. What was in the file is gone with the first `append`."""

    def __init__(self, path: Path, depth: int) -> None:
        self.path, self._depth = path, depth
        self._latest: deque[bytes] = deque(maxlen=depth)
        self._room = 0  # how many more may be appended before the file is written anew

    def load(self) -> list[bytes]:
        """Take up the file's messages, as far as they are whole: a power cut may tear the last."""
        content = self.path.read_bytes() if self.path.exists() else _HEADING
        if not content.startswith(_HEADING):
            raise ValueError(f"{self.path} is not a journal of sent batches; move it away")
        start = len(_HEADING) + _FRAMING.size
        while start <= len(content):
            length, checksum = _FRAMING.unpack_from(content, start - _FRAMING.size)
            message = content[start : start + length]
            if not message or zlib.crc32(message) != checksum:
                break
            self._latest.append(message)
            start += length + _FRAMING.size
        return list(self._latest)

    def append(self, message: bytes) -> None:
        self._latest.append(message)
        room, self._room = self._room, 0  # after a failure, the file is written anew
        if room:
            with self.path.open("ab") as file:
                file.write(_framed(message))
            self._room = room - 1
        else:
            self._rewrite()

    def clear(self) -> None:
        self._latest.clear()
        self._room = 0
        self.path.unlink(missing_ok=True)

    def _rewrite(self) -> None:
        with replacing(self.path) as scratch:
            scratch.write_bytes(_HEADING + b"".join(map(_framed, self._latest)))
        self._room = self._depth


def _framed(message: bytes) -> bytes:
    return _FRAMING.pack(len(message), zlib.crc32(message)) + message
