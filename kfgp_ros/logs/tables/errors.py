"""Faults on their way up to the code that knows the file and the line."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path


class TableError(ValueError):
    """Why a table cannot be read, and on which line if there is one to blame."""

    def __init__(self, cause: str, line: int | None = None) -> None:
        super().__init__(cause)
        self.line = line


@contextmanager
def blaming(path: Path) -> Iterator[None]:
    """Put the file and the line in front of any fault found within."""
    try:
        yield
    except TableError as error:
        where = f"{path}" if error.line is None else f"{path}, line {error.line}"
        raise ValueError(f"{where}: {error}") from None


def quote(cell: str) -> str:
    """A user's text, short and on one line, with control characters spelled out."""
    cell = cell.strip()
    return repr(cell if len(cell) <= 40 else cell[:39] + "…")
