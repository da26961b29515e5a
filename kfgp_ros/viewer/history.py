"""The flight's maps for the slider, within a fixed memory."""

from typing import NamedTuple

MOST_MAPS = 240
MOST_BYTES = 64_000_000


class Kept(NamedTuple):
    number: int
    time: float
    content: bytes


def with_latest(
    history: tuple[Kept, ...], latest: Kept, most_bytes: int = MOST_BYTES
) -> tuple[Kept, ...]:
    """Maps go where they stand closest, so that the rest cover the whole flight evenly.

    The latest always stays. It ends those that are not from before it, as after a clock's jump.
    """
    kept = [*(each for each in history if each.time < latest.time), latest]
    size = sum(len(each.content) for each in kept)
    while len(kept) > 1 and (len(kept) > MOST_MAPS or size > most_bytes):
        inner = range(1, len(kept) - 1)
        closest = min(inner, key=lambda i: kept[i + 1].number - kept[i - 1].number, default=0)
        size -= len(kept.pop(closest).content)
    return tuple(kept)
