"""Notices a message that is delivered twice."""

from collections.abc import Hashable

from kfgp_ros.intake.ledger import Cause, Rejection

_REMEMBERED = 2048


class Duplicates:
    """Remembers at least the last `_REMEMBERED` messages of one source, in two generations."""

    def __init__(self) -> None:
        self._recent: set[int] = set()
        self._older: set[int] = set()

    def require_new(self, content: Hashable) -> None:
        # Python hashes -1.0 and -2.0 alike, but not their spellings.
        key = hash(repr(content))
        if key in self._recent or key in self._older:
            raise Rejection(Cause.DUPLICATE)
        if len(self._recent) == _REMEMBERED:
            self._recent, self._older = set(), self._recent
        self._recent.add(key)
