"""The node's record of its placed samples: a CSV table, under a line that says where it lies."""

import csv
import io
import itertools
import os
import re
import time
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import astuple, replace
from functools import partial
from pathlib import Path
from urllib.parse import parse_qsl, urlencode

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.core.samples import Samples
from kfgp_ros.logs.tables.errors import TableError
from kfgp_ros.logs.tables.layout import Layout, find_layout
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.text import first_piece, read_lines
from kfgp_ros.parameters import Parameters

_TITLE = "# kfgp_ros record 1: "
_SYNC_PERIOD = 0.5  # seconds
_TAIL = 4096  # bytes; more than a row


class Record:
    """A record that is there already is continued, or else kept as name.1.csv and so on."""

    def __init__(self, path: Path, parameters: Parameters) -> None:
        self.path, self._parameters = path, parameters
        self._file: io.FileIO | None = None
        self._head = b""
        # A memory card can take seconds to answer, which the filter does not have.
        self._syncer, self._synced_at = ThreadPoolExecutor(1), 0.0
        self._sync: Future[None] | None = None
        try:
            with path.open("a+b") as file:
                file.seek(0)
                start = file.read(len(_TITLE))
        except OSError as error:
            raise ValueError(f"record.path is {path}, which cannot be written: {error}") from None
        if not _TITLE.encode().startswith(start):
            raise ValueError(f"record.path is {path}, which holds something else; move it away")

    def add(self, samples: Samples, datum: Datum | None) -> None:
        """They are with the system when it returns, so that a kill loses none."""
        head, text = self._head_for(datum), io.StringIO()
        numbers = zip(
            samples.positions.tolist(), *(c.tolist() for c in samples.columns[1:4]), strict=True
        )
        csv.writer(text, lineterminator="\n").writerows(
            (moment, _as_text(source), *place, value, variance)
            for source, (place, moment, value, variance) in zip(
                samples.labels, numbers, strict=True
            )
        )
        rows = text.getvalue().encode()
        try:
            if self._file is None or head != self._head:
                self.close()
                self._file, self._head = self._opened(head, float(samples.times.max())), head
            if self._file.write(rows) != len(rows):
                raise OSError("the disk is full")
        except OSError:
            self.close()  # opening it again takes off the torn row
            raise
        if time.monotonic() > self._synced_at + _SYNC_PERIOD and (
            not self._sync or self._sync.done()
        ):
            self._synced_at = time.monotonic()
            self._sync = self._syncer.submit(os.fsync, self._file.fileno())

    def start_over(self) -> None:
        """Time has, so what follows is another log."""
        self.close()
        self._set_aside()

    def close(self) -> None:
        if self._sync:
            self._sync.exception()
        if self._file:
            self._file.close()
        self._file = None

    def _head_for(self, datum: Datum | None) -> bytes:
        about = {name: self._parameters[name] for name in ("quantity", "unit")}
        about["datum"] = " ".join(map(repr, map(float, astuple(datum)))) if datum else ""
        axes = [f"{axis} (m)" for axis in "xyz"[: self._parameters.dimension]]
        names = ",".join(["time (s)", "source", *axes, "value", "variance"])
        # Without commas or quotes, a spreadsheet saves the title as it is.
        return f"{_TITLE}{urlencode(about)}\n{names}\n".encode()

    def _opened(self, head: bytes, now: float) -> io.FileIO:
        with self.path.open("a+b") as file:
            file.seek(0)
            is_alike = file.read(len(head)) == head
            start = file.seek(max(0, file.seek(0, os.SEEK_END) - _TAIL))
            whole = file.read().rpartition(b"\n")[0]
            latest = re.match(rb"\d+\.\d+(?=,)", whole.rpartition(b"\n")[2])
            is_later = bool(self._head) or not latest or now >= float(latest[0])
            if goes_on := is_alike and is_later and whole:
                file.truncate(start + len(whole) + 1)
        if not goes_on:
            self._set_aside()
            self.path.write_bytes(head)
        return io.FileIO(self.path, "a")

    def _set_aside(self) -> None:
        path = self.path
        names = (path.with_name(f"{path.stem}.{n}{path.suffix}") for n in itertools.count(1))
        if path.exists() and path.stat().st_size:
            path.rename(next(name for name in names if not name.exists()))


def _as_text(source: str) -> str:
    """On one line, and nothing that a spreadsheet would work out."""
    return re.sub(r"^(?=[-=+@])", "'", " ".join(source.split()))


def is_record(head: str) -> bool:
    return _TITLE in head


def record_layout(path: Path, options: TableOptions) -> Layout:
    layout = find_layout(partial(read_lines, path, options.encoding), options.separator)
    title = re.split(r"[\s,;\"]", first_piece(path, options.encoding).partition(_TITLE)[2])[0]
    about = dict(parse_qsl(title))
    try:
        datum = Datum(*map(float, about["datum"].split())) if "datum" in about else None
    except (TypeError, ValueError):
        raise TableError("the datum in its title is damaged", 1) from None
    unit = about.get("unit", "")
    headings = [replace(h, implied_unit=unit) if h.key == "value" else h for h in layout.headings]
    return replace(layout, headings=headings, datum=datum, quantity=about.get("quantity", ""))
