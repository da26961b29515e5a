"""One file, streamed into an array per role."""

from array import array
from collections import Counter
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables.autopilots import INSTANCES
from kfgp_ros.logs.tables.columns import AXES, Purpose, choose_columns, listed
from kfgp_ros.logs.tables.dates import TimeReader
from kfgp_ros.logs.tables.errors import TableError, flag, quote
from kfgp_ros.logs.tables.fields import (
    BAD_LATITUDE,
    Field,
    Numbers,
    Reader,
    SourceReader,
    faults,
    find_decimal_marks,
    fix_reader,
    number_field,
    stated_unit,
)
from kfgp_ros.logs.tables.layout import Layout, header_score, parse_header
from kfgp_ros.logs.tables.numbers import is_missing
from kfgp_ros.logs.tables.options import DECIMAL_MARKS, TableOptions
from kfgp_ros.logs.tables.strays import DOUBT, GLITCH, far_ahead, off_track
from kfgp_ros.logs.tables.text import Progress, Row, is_blank, is_comment, require_decoded
from kfgp_ros.logs.tables.times import time_reader

EARTH_RADIUS = 6371e3


class Table:
    """A table of samples, whose bad rows are skipped, or of points, whose bad rows are errors.

    Creating it settles how the file is to be read; `read` then fills `numbers` and `lines`.
    A table of readings gets its positions from a `track`, and `joint` says how.
    """

    def __init__(
        self,
        path: Path,
        layout: Layout,
        options: TableOptions,
        purpose: Purpose,
        name: str = "",
        dated: bool | None = None,
    ) -> None:
        self.path = path
        self.numbers: dict[str, Numbers] = {}
        self.lines: NDArray[np.int64] = np.empty(0, np.int64)
        self.skipped: Counter[str] = Counter()
        self.warnings = list(layout.warnings)
        self.sources = SourceReader(name)
        self.name = name
        self.time = TimeReader()
        self.track: Table | None = None
        self.joint = ""
        self._purpose = purpose
        self._first_skipped: dict[str, tuple[int, str]] = {}
        self._layout = layout
        self.is_above_sea, self.datum = layout.is_above_sea, layout.datum
        self.columns = choose_columns(layout, options, purpose, dated)
        self._marks = self._decimal_marks(options)
        self._readers = {role: self._reader(role, options) for role in self.columns}
        self.quantity, self.unit = self._labels() if "value" in self.columns else ("", "")

    @property
    def axes(self) -> list[str]:
        return [axis for axis in AXES if axis in (self.track or self).columns]

    def read(self, progress: Progress | None = None) -> None:
        # An array.array grows in place, where joining chunks would need twice the memory.
        stores, lines = {role: array("d") for role in self.columns}, array("q")
        for chunk in self._layout.chunks(progress):
            if rows := list(self._fitting(chunk)):
                numbers, kept_lines = self._parse(rows)
                lines.frombytes(kept_lines.tobytes())
                for role, store in stores.items():
                    store.frombytes(numbers[role].tobytes())
        if not lines or self.skipped[BAD_LATITUDE] > len(lines):
            cause = max(self.skipped, key=self.skipped.__getitem__, default="it is a comment")
            line, cell = self._first_skipped.get(cause, (None, ""))
            advice = f"; if it is not in degrees, give {flag('angle_unit')}"
            raise TableError(
                f"{'few rows' if lines else 'no row'} can be used; here {cause}: {quote(cell)}"
                + advice * (cause == BAD_LATITUDE),
                line,
            )
        self.lines = np.frombuffer(lines, np.int64)
        self.numbers = {role: np.frombuffer(store) for role, store in stores.items()}
        if "fix" in self.numbers:
            self._drop_unfixed(self.numbers.pop("fix") > 0)
        if "time" in self.numbers:
            self._finish_times()
        if {"time", "x", "y"} <= self.numbers.keys() and self._purpose is not Purpose.POINTS:
            self._doubt_restarts()
        if self.axes and self._purpose is not Purpose.POINTS:
            self._drop_off_track()

    def rows_by_source(self) -> dict[str, NDArray[np.intp]]:
        if "source" not in self.numbers:
            return {self.name: np.arange(len(self.lines))}
        order = np.argsort(self.numbers["source"], kind="stable")
        codes, starts = np.unique(self.numbers["source"][order], return_index=True)
        names = list(self.sources.names)
        groups = zip(codes, np.split(order, starts[1:]), strict=True)
        return {names[int(code)]: rows for code, rows in groups}

    def drop(self, rows: NDArray[np.bool_], cause: str, roles: tuple[str, ...]) -> None:
        """Skip rows whose fault shows only beside all the others; `roles` are to blame."""
        for row in np.flatnonzero(rows):
            shown = ", ".join(f"{self.numbers[role][row]:.15g}" for role in roles)
            self._reject(cause, int(self.lines[row]), shown)
        if rows.any():
            self.numbers = {role: column[~rows] for role, column in self.numbers.items()}
            self.lines = self.lines[~rows]

    def notes(self) -> Iterator[str]:
        """The choices made, and an example of each kind of skipped row."""
        layout = self._layout
        marks = [name for name, mark in DECIMAL_MARKS.items() if mark in self._marks.values()]
        form = [layout.form, *(f"decimal {name}" for name in marks if not layout.decimal)]
        yield f"{self.path}: {', '.join(form)}"
        for role, column in self.columns.items():
            reader = self._readers[role]
            meaning = reader.meaning if isinstance(reader, Field | TimeReader) else ""
            yield f"  {role}: {column.label}" + (f", {meaning}" if meaning else "")
        if "time" not in self.columns and self._purpose is Purpose.SAMPLES:
            yield "  time: no column, and the field is steady"
        if "value" in self.columns and "source" not in self.columns:
            yield f"  source: no column, so all is {self.name!r}"
        used = {part for one in self.columns.values() for part in (one.heading, one.partner)}
        if unused := [heading for heading in layout.headings if heading not in used]:
            yield f"  not used: {listed(unused, 20)}"
        for cause, example in self.first_skipped.items():
            yield f"  {cause}, {example}"
        if self.track:
            yield f"  positions: from the track, {self.joint}"
            yield from self.track.notes()
            for cause, count in self.track.skipped.items():
                yield f"  skipped {count:,} of the track's rows: {cause}"

    @property
    def first_skipped(self) -> dict[str, str]:
        return {
            cause: f"first on line {line}: {quote(cell)}"
            for cause, (line, cell) in self._first_skipped.items()
        }

    def _drop_unfixed(self, unfixed: NDArray[np.bool_]) -> None:
        label = self.columns["fix"].label
        if unfixed.all():
            self.warnings.append(
                f"{label} says that no position is valid; all are used as they are"
            )
        else:
            self.drop(unfixed, f"{label} says that there is no fix", tuple(self.axes))

    def _finish_times(self) -> None:
        self.time.finish(self.numbers["time"], self.lines)
        self.warnings += filter(None, [self.time.warning])
        unset = self.time.strays(self.numbers["time"])
        self.drop(unset, "time is unset or in another unit", ("time",))
        if self._purpose is not Purpose.POINTS:
            self.drop(far_ahead(self.numbers["time"]), "time is far after all others", ("time",))

    def _doubt_restarts(self) -> None:
        """Sorting by time would hide that a clock and an origin began anew together."""
        times, away = self.numbers["time"], np.hypot(self.numbers["x"], self.numbers["y"])
        for rows in self.rows_by_source().values() if (times[1:] < times[:-1]).any() else ():
            is_back = np.diff(times[rows]) < -np.ptp(times[rows]) / 4
            anew = rows[1:][is_back & (away[rows[:-1]] > 10) & (away[rows[1:]] < 3)]
            if 0 < len(anew) < len(rows) / 20:
                self.warnings.append(
                    f"on line {self.lines[anew[0]]} its time and its position start again from "
                    "zero; after a restart, the two flights may count from different origins"
                )

    def _drop_off_track(self) -> None:
        """A few are glitches. Of many, only the user knows which side of the jump is right."""
        found = partial(off_track, self._places(), self.numbers.get("time"), self.rows_by_source)
        if (strays := found(GLITCH)).any():
            self.drop(strays, "the position jumps far from the track", tuple(self.axes))
        elif (strays := found(DOUBT)).any():
            self.warnings.append(
                f"{strays.sum():,} rows, the first on line {self.lines[strays][0]}, lie beyond a "
                "jump in position; if the origin was reset or the tracking lost, remove the rows "
                "on one side"
            )

    def _places(self) -> list[Numbers]:
        """Coordinates in metres, true enough to compare distances."""
        places = [self.numbers[axis] for axis in "xyz" if axis in self.numbers]
        if "lat" not in self.numbers:
            return places
        latitude, longitude = self.numbers["lat"], self.numbers["lon"]
        metres, middle = np.radians(EARTH_RADIUS), len(latitude) // 2
        east = (longitude - longitude[middle] + 180) % 360 - 180
        east *= metres * np.cos(np.radians(np.median(latitude)))
        return [east, metres * latitude, *places]

    def _decimal_marks(self, options: TableOptions) -> dict[str, str | None]:
        numeric = {
            role: column for role, column in self.columns.items() if role not in ("source", "fix")
        }
        if decimal := self._layout.decimal or options.decimal:
            return dict.fromkeys(numeric, DECIMAL_MARKS.get(decimal, decimal))
        return find_decimal_marks(self._layout, numeric)

    def _reader(self, role: str, options: TableOptions) -> Reader:
        if role == "source":
            # Every ArduPilot numbers its sensors from 0.
            self.sources.prefix = f"{self.name}/" * (self.columns[role].heading.text in INSTANCES)
            return self.sources
        if role == "fix":
            return fix_reader(self._layout.least_fix_type)
        if role == "time":
            self.time = time_reader(self._layout, self.columns[role], options, self._marks[role])
            return self.time
        return number_field(role, self._layout, self.columns[role], options, self._marks[role])

    def _labels(self) -> tuple[str, str]:
        column = self.columns["value"]
        name, unit = column.heading.name, stated_unit(self._layout, column)
        unit = unit or column.heading.implied_unit
        require_decoded(f"{name} {unit}", self._layout.header_line)
        return self._layout.quantity if name == "value" and self._layout.quantity else name, unit

    def _fitting(self, chunk: list[Row]) -> Iterator[Row]:
        width = len(self._layout.headings)
        for row in chunk:
            line, cells = row
            if len(cells) == width or self._layout.fits(cells):
                yield row
            elif not self._holds_no_data(row):
                cause = f"the row has too {'few' if len(cells) < width else 'many'} cells"
                self._reject(cause, line, self._layout.separator.join(cells))

    def _parse(self, rows: list[Row]) -> tuple[dict[str, Numbers], NDArray[np.int64]]:
        """The good rows' numbers by role, and their lines."""
        lines = [line for line, _ in rows]
        cells = {role: column.cells(rows) for role, column in self.columns.items()}
        written = {role: read(cells[role], lines) for role, read in self._readers.items()}
        numbers = {
            role: read.converted(written[role]) if isinstance(read, Field) else written[role]
            for role, read in self._readers.items()
        }
        checks = [(role, "", ~np.isfinite(column)) for role, column in numbers.items()]
        bad: dict[int, tuple[str, str]] = {}
        for role, cause, mask in (*checks, *faults(self.columns, written, numbers)):
            for index in np.flatnonzero(mask).tolist():
                bad.setdefault(index, (role, cause))
        for index, (role, cause) in sorted(bad.items()):
            cell = cells[role][index]
            timed = role != "time" and "time" in numbers  # then it is data, however bad
            if timed or not self._holds_no_data(rows[index]):
                self._reject(cause or _cause(role, cell), lines[index], cell)
        keep = np.ones(len(rows), bool)
        keep[list(bad)] = False
        kept = {role: column[keep] for role, column in numbers.items()}
        return kept, np.array(lines, np.int64)[keep]

    def _reject(self, cause: str, line: int, cell: str) -> None:
        if self._purpose is Purpose.POINTS:
            raise TableError(f"{cause}: {quote(cell)}", line)
        self.skipped[cause] += 1
        self._first_skipped.setdefault(cause, (line, cell[:80]))

    def _holds_no_data(self, row: Row) -> bool:
        """Whether a row is empty, a comment, or the header once more, as in joined files."""
        line, cells = row
        if is_blank(cells):
            return True
        if self._layout.header_line is None or header_score(cells) < 2:
            return is_comment(cells)
        again = [heading.text.casefold() for heading in parse_header(cells, self._layout.separator)]
        if again == [heading.text.casefold() for heading in self._layout.headings]:
            return True
        if is_comment(cells) and len(again) != len(self._layout.headings):
            return True
        raise TableError("a different header starts here; save each table as its own file", line)


def missing(role: str) -> str:
    """The cause under which rows with an empty cell are counted."""
    return f"{role} is missing"


def _cause(role: str, cell: str) -> str:
    if role == "source":
        return "the row sums up others"
    if is_missing(cell):
        return missing(role)
    return "time is not a number or a date" if role == "time" else f"{role} is not a finite number"
