"""One file, streamed into an array per role, with its positions as local metres."""

from array import array
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.tables.columns import choose_columns, listed
from kfgp_ros.logs.tables.dates import TimeReader
from kfgp_ros.logs.tables.fields import (
    Field,
    Numbers,
    Reader,
    SourceReader,
    faults,
    find_decimal_marks,
    number_field,
    stated_unit,
)
from kfgp_ros.logs.tables.layout import find_layout, header_score, parse_header
from kfgp_ros.logs.tables.numbers import is_missing
from kfgp_ros.logs.tables.options import DECIMAL_MARKS, SEPARATORS, TableOptions
from kfgp_ros.logs.tables.strays import far_ahead
from kfgp_ros.logs.tables.text import (
    Progress,
    Row,
    TableError,
    is_blank,
    is_comment,
    quote,
    require_decoded,
)
from kfgp_ros.logs.tables.times import time_reader

# There the tangent plane shortens distances by 5 %; a quarter of the way round, it folds back.
MAX_RANGE_KM = 2000
_EARTH_RADIUS_KM = 6371
_GLITCH_SHARE = 0.01
_BLOCK = 16_384


class Table:
    """A table of samples, whose bad rows are skipped, or of points, whose bad rows are errors.

    Creating it settles how the file is to be read; `read` then fills `numbers` and `lines`.
    """

    def __init__(self, path: Path, options: TableOptions, samples: bool, name: str = "") -> None:
        self.path = path
        self.numbers: dict[str, Numbers] = {}
        self.lines: NDArray[np.int64] = np.empty(0, np.int64)
        self.skipped: Counter[str] = Counter()
        self.sources = SourceReader(name)
        self.name = name
        self.time = TimeReader()
        self._samples = samples
        self._first_skipped: dict[str, tuple[int, str]] = {}
        self._layout = find_layout(path, options)
        self.columns = choose_columns(self._layout, options, samples)
        self._marks = self._decimal_marks(options)
        self._readers = {role: self._reader(role, options) for role in self.columns}
        self.quantity, self.unit = self._labels() if samples else ("", "")

    def read(self, progress: Progress | None = None) -> None:
        # An array.array grows in place, where joining chunks would need twice the memory.
        stores, lines = {role: array("d") for role in self.columns}, array("q")
        for chunk in self._layout.chunks(progress):
            if rows := list(self._fitting(chunk)):
                numbers, kept_lines = self._parse(rows)
                lines.frombytes(kept_lines.tobytes())
                for role, store in stores.items():
                    store.frombytes(numbers[role].tobytes())
        if not lines:
            cause = max(self.skipped, key=self.skipped.__getitem__, default="it is a comment")
            line, cell = self._first_skipped.get(cause, (None, ""))
            raise TableError(f"no row can be used; here {cause}: {quote(cell)}", line)
        self.lines = np.frombuffer(lines, np.int64)
        self.numbers = {role: np.frombuffer(store) for role, store in stores.items()}
        if "time" in self.numbers:
            self.time.finish(self.numbers["time"], self.lines)
            unset = self.time.strays(self.numbers["time"])
            self.drop(unset, "time is unset or in another unit", ("time",))
            if self._samples:
                self.drop(
                    far_ahead(self.numbers["time"]), "time is far after all others", ("time",)
                )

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
        names = {mark: name for name, mark in SEPARATORS.items()}
        marks = [name for name, mark in DECIMAL_MARKS.items() if mark in self._marks.values()]
        form = [f"separator {names.get(layout.separator, layout.separator)}"]
        form += [f"decimal {name}" for name in marks]
        form.append(f"header on line {layout.header_line}" if layout.header_line else "no header")
        yield f"{self.path}: {', '.join(form)}"
        for role, column in self.columns.items():
            reader = self._readers[role]
            meaning = reader.meaning if isinstance(reader, Field | TimeReader) else ""
            yield f"  {role}: {column.label}" + (f", {meaning}" if meaning else "")
        if self._samples and "source" not in self.columns:
            yield f"  source: no column, so all is {self.name!r}"
        used = {part for one in self.columns.values() for part in (one.heading, one.partner)}
        if unused := [heading for heading in layout.headings if heading not in used]:
            yield f"  not used: {listed(unused)}"
        for cause, (line, cell) in self._first_skipped.items():
            yield f"  {cause}, first on line {line}: {quote(cell)}"

    def _decimal_marks(self, options: TableOptions) -> dict[str, str | None]:
        numeric = {role: column for role, column in self.columns.items() if role != "source"}
        if options.decimal:
            return dict.fromkeys(numeric, DECIMAL_MARKS.get(options.decimal, options.decimal))
        return find_decimal_marks(self._layout, numeric)

    def _reader(self, role: str, options: TableOptions) -> Reader:
        if role == "source":
            return self.sources
        if role == "time":
            self.time = time_reader(self._layout, self.columns[role], options, self._marks[role])
            return self.time
        return number_field(role, self._layout, self.columns[role], options, self._marks[role])

    def _labels(self) -> tuple[str, str]:
        column = self.columns["value"]
        name, unit = column.heading.name, stated_unit(self._layout, column)
        require_decoded(f"{name} {unit}", self._layout.header_line)
        return name, unit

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
        numbers = {role: read(cells[role], lines) for role, read in self._readers.items()}
        checks = [(role, "", ~np.isfinite(column)) for role, column in numbers.items()]
        bad: dict[int, tuple[str, str]] = {}
        for role, cause, mask in (*checks, *faults(numbers)):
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
        if not self._samples:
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


def _cause(role: str, cell: str) -> str:
    if role == "source":
        return "the row sums up others"
    if is_missing(cell):
        return f"{role} is missing"
    return "time is not a number or a date" if role == "time" else f"{role} is not a finite number"


def middle_datum(tables: Sequence[Table]) -> Datum:
    """The median place, rounded so as to be easy to write down, at altitude 0."""
    latitude = np.median(np.concatenate([table.numbers["lat"] for table in tables]))
    longitudes = np.concatenate([table.numbers["lon"] for table in tables])
    # Cut the circle opposite the data, so that a log across the antimeridian stays in one piece.
    mean = np.degrees(
        np.arctan2(*(part(np.radians(longitudes)).sum() for part in (np.sin, np.cos)))
    )
    longitude = np.median(longitudes - 360 * np.round((longitudes - mean) / 360))
    longitude -= 360 * np.round(longitude / 360)
    return Datum(round(float(latitude), 4), round(float(longitude), 4))


def take_positions(table: Table, datum: Datum | None) -> Numbers:
    """(n, d) metres. The table gives up its position columns, and rows with a wild fix."""
    if "lat" not in table.numbers:
        return np.column_stack([table.numbers.pop(axis) for axis in "xyz" if axis in table.numbers])
    if datum is None:
        raise TableError("has latitude and longitude, but the map has no datum; use x and y")
    _drop_far_rows(table, datum)
    latitude, longitude = table.numbers.pop("lat"), table.numbers.pop("lon")
    positions = np.empty((len(latitude), 3 if "z" in table.numbers else 2))
    for start in range(0, len(positions), _BLOCK):
        block = slice(start, start + _BLOCK)
        positions[block, :2] = datum.to_local(latitude[block], longitude[block], 0.0)[:, :2]
    if "z" in table.numbers:
        positions[:, 2] = table.numbers.pop("z") - datum.altitude
    return positions


def _drop_far_rows(table: Table, datum: Datum) -> None:
    latitude, longitude = table.numbers["lat"], table.numbers["lon"]
    origin = np.radians(datum.latitude)
    cosine = np.cos(np.radians(longitude - datum.longitude)) * np.cos(np.radians(latitude))
    cosine = cosine * np.cos(origin) + np.sin(np.radians(latitude)) * np.sin(origin)
    far = cosine < np.cos(MAX_RANGE_KM / _EARTH_RADIUS_KM)
    cause = f"the position is over {MAX_RANGE_KM:,} km from the datum"
    if far.mean() > _GLITCH_SHARE:
        row = far.argmax()
        raise TableError(
            f"{cause} ({latitude[row]}, {longitude[row]} against {datum.latitude}, "
            f"{datum.longitude}), too far for a flat map; check --lat and --lon, "
            "or map a smaller region",
            int(table.lines[row]),
        )
    table.drop(far, cause, ("lat", "lon"))
