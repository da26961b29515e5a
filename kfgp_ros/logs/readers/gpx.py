"""GPX as a table: a row for each point of its tracks, and a column for each thing noted there."""

import re
from collections.abc import Generator, Sequence
from contextlib import closing
from itertools import islice
from pathlib import Path
from xml.parsers import expat

from kfgp_ros.logs.tables.errors import TableError
from kfgp_ros.logs.tables.headings import Heading
from kfgp_ros.logs.tables.layout import SAMPLE_LINES, Layout
from kfgp_ros.logs.tables.text import Progress, Row, read_pieces

_UNITS = {"time": "UTC", "lat": "", "lon": "", "ele": "m"}
# Not readings: they describe the fix or the point.
_IGNORED = {"name", "cmt", "desc", "src", "sym", "type", "sat", "hdop", "vdop", "pdop"}

Point = tuple[int, dict[str, str]]


def is_gpx(head: str) -> bool:
    return head.lstrip().startswith("<") and bool(re.search(r"<(\w+:)?gpx[\s>]", head))


def gpx_layout(path: Path, encoding: str | None) -> Layout:
    kind, first = _first_timed(path, encoding)
    found = dict.fromkeys(name for _, point in first for name in point if name not in _IGNORED)
    found["fix"] = None  # some loggers note it only once it is lost
    names = [name for name in {**_UNITS, **found} if name in found]

    def rows(progress: Progress | None) -> Generator[Row, None, None]:
        with closing(_points(path, encoding, kind, progress)) as points:
            yield from (_row(point, names) for point in points)

    return Layout(
        rows=rows,
        form="GPX",
        separator=",",
        headings=[
            Heading(index, name, "fix_type" if name == "fix" else name, _UNITS.get(name, ""))
            for index, name in enumerate(names)
        ],
        header_line=1,
        least_width=len(names),
        sample=[_row(point, names) for point in first],
        long=len(first) == SAMPLE_LINES,
        decimal=".",
        clock=0,
        is_above_sea=True,
    )


def _first_timed(path: Path, encoding: str | None) -> tuple[str, list[Point]]:
    """The kind of point that was recorded, and the first of them. Some loggers save waypoints."""
    for kind in ("trkpt", "rtept", "wpt"):
        with closing(_points(path, encoding, kind, None)) as points:
            first = [*islice((point for point in points if "time" in point[1]), SAMPLE_LINES)]
        if first:
            return kind, first
    raise TableError("is GPX with no point that has a time; export the recorded track, not a route")


def _row(point: Point, names: Sequence[str]) -> Row:
    """Some writers follow their locale, but none groups digits."""
    return point[0], [point[1].get(name, "").replace(",", ".") for name in names]


def _points(
    path: Path, encoding: str | None, kind: str, progress: Progress | None
) -> Generator[Point, None, None]:
    collector, is_first = _Collector(kind), True
    try:
        with closing(read_pieces(path, encoding, progress)) as pieces:
            for piece in pieces:
                # Only numbers and times matter, so text in another encoding may be lost.
                text = piece.encode(errors="replace").decode()
                collector.parser.Parse(text.lstrip() if is_first else text)
                is_first = False
                yield from collector.take()
        collector.parser.Parse("", True)
    except expat.ExpatError as error:
        cause = f"the GPX is cut short or damaged ({expat.ErrorString(error.code)})"
        raise TableError(cause, error.lineno) from None
    yield from collector.take()


class _Collector:
    def __init__(self, kind: str) -> None:
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = lambda text: self._text.append(text)
        self.parser.EntityDeclHandler = self._refuse_entity
        self._kind = kind
        self._done: list[Point] = []
        self._point: Point | None = None
        self._text: list[str] = []

    def take(self) -> list[Point]:
        done, self._done = self._done, []
        return done

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        self._text.clear()
        if tag.rpartition(":")[2] == self._kind:
            place = {name: attributes.get(name, "") for name in ("lat", "lon")}
            self._point = self.parser.CurrentLineNumber, place

    def _end(self, tag: str) -> None:
        name, text = tag.rpartition(":")[2], "".join(self._text).strip()
        self._text.clear()
        if self._point and name == self._kind:
            self._done.append(self._point)
            self._point = None
        elif self._point and text:
            self._point[1].setdefault(name, text)

    def _refuse_entity(self, *_: object) -> None:
        raise TableError("declares XML entities, which GPX has no use for")
