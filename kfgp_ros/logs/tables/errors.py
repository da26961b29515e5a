"""Refusals: which file and line are to blame, and what the option that settles it is called."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path

from kfgp_ros.logs.unpacking import TooLargeError

Spelling = Callable[[str], str]

_SPELLING: ContextVar[Spelling] = ContextVar(
    "spelling", default=lambda option: "--" + option.replace("_", "-")
)


class TableError(ValueError):
    """Why a table cannot be read, and on which line if there is one to blame."""

    def __init__(self, cause: str, line: int | None = None, path: Path | None = None) -> None:
        super().__init__(cause)
        self.cause, self.line, self.path = cause, line, path

    def __str__(self) -> str:
        where = [str(self.path)] * bool(self.path) + [f"line {self.line}"] * bool(self.line)
        return f"{', '.join(where)}: {self.cause}" if where else self.cause


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Name the file in any fault found within."""
    try:
        yield
    except TableError as error:
        error.path = error.path or path
        raise
    except TooLargeError as error:
        raise TableError(str(error), path=path) from None


def flag(option: str) -> str:
    """A field of `TableOptions` as the user would type it: by default, the command line's flag."""
    return _SPELLING.get()(option)


@contextmanager
def spelling_flags(spelling: Spelling) -> Iterator[None]:
    """For a user who gives the options under other names, such as a node's parameters."""
    token = _SPELLING.set(spelling)
    try:
        yield
    finally:
        _SPELLING.reset(token)


def quote(cell: str) -> str:
    """A user's text, short and on one line, with control characters spelled out."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 40 else cell[:39] + "…")
