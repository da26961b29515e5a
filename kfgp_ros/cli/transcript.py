"""A copy of what a command prints, for a report that is read without the terminal."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout
from typing import Any, NamedTuple, TextIO

from kfgp_ros.cli.inputs import WARNING


class _Copying:
    def __init__(self, stream: TextIO) -> None:
        self._stream, self.text = stream, ""

    def write(self, text: str) -> int:
        self.text += text
        return self._stream.write(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)


class Transcript(NamedTuple):
    out: _Copying
    err: _Copying

    @property
    def lines(self) -> list[str]:
        return self.out.text.splitlines()

    @property
    def warnings(self) -> list[str]:
        parts = (line.partition(WARNING) for line in self.err.text.splitlines())
        return [text for _, mark, text in parts if mark]


@contextmanager
def transcribed() -> Iterator[Transcript]:
    out: Any = _Copying(sys.stdout)
    err: Any = _Copying(sys.stderr)
    with redirect_stdout(out), redirect_stderr(err):
        yield Transcript(out, err)
