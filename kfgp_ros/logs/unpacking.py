"""The limit on what a compressed file may unpack to."""

from collections.abc import Iterator
from typing import IO, Any

# Real logs shrink some 3 to 30 times. Small files are let be, however well they pack.
_MOST_RATIO, _ALWAYS_ALLOWED = 100, 64_000_000
_PIECE = 1 << 20


class TooLargeError(ValueError):
    def __init__(self) -> None:
        super().__init__(
            f"unpacks to over {_ALWAYS_ALLOWED // 10**6} MB and {_MOST_RATIO} times its size, "
            "which is the limit; if it is a real log, give it unpacked"
        )


def require_within_limit(unpacked: int, packed: int) -> None:
    if unpacked > max(_ALWAYS_ALLOWED, _MOST_RATIO * packed):
        raise TooLargeError


def pieces(stream: Any, file: IO[bytes]) -> Iterator[bytes]:
    """What `stream` unpacks from `file`, for as long as that keeps within the limit."""
    unpacked = 0
    while piece := stream.read(_PIECE):
        require_within_limit(unpacked := unpacked + len(piece), file.tell())
        yield piece
