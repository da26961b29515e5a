"""Several tables as one log."""

import re
import unicodedata
from collections import ChainMap, Counter
from collections.abc import Callable, Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables.columns import Purpose
from kfgp_ros.logs.tables.errors import blaming, flag, quote
from kfgp_ros.logs.tables.fields import Numbers
from kfgp_ros.logs.tables.formats import autopilot_of, open_layout
from kfgp_ros.logs.tables.numbers import unit_key
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.positions import middle_datum, take_positions
from kfgp_ros.logs.tables.strays import repeated_across
from kfgp_ros.logs.tables.table import Table
from kfgp_ros.logs.tables.text import Progress
from kfgp_ros.logs.tables.track import Track, place


def read_tables(
    paths: str | Path | Iterable[str | Path],
    options: TableOptions | None = None,
    progress: Progress | None = None,
    tracks: Sequence[Track] = (),
) -> Log:
    """Read one or more files as one fleet's log.

    `progress` is called now and then with the share of the bytes read, and last with 1.
    `tracks` give the positions: one for all files, or one for each.

    Raises:
        ValueError: With one line that names the file, the cause and the flag that settles it.
    """
    options = options or TableOptions()
    files = [Path(paths)] if isinstance(paths, str | Path) else [*map(Path, paths)]
    own_tracks = _tracks(files, tracks)
    tables = _open(files, options, own_tracks)
    _check_values(tables, options)
    _read(tables, progress or (lambda share: None))
    for table, track in zip(tables, own_tracks, strict=True):
        if track:
            place(table, track, options)
    _check_axes(tables, options)
    _check_times(tables)

    datum = options.datum or tables[0].datum
    if datum is None and "lat" in tables[0].axes:
        datum = middle_datum(tables)
    positions = []
    for table in tables:
        with blaming(table.path):
            positions.append(take_positions(table, datum, options))
    sources, source_names = _sources(tables)
    # Log would sort too, but only here can each array go as soon as its sorted copy exists.
    times = _take(tables, "time")
    order = np.argsort(times, kind="stable")
    times, sources = times[order], sources[order]
    log = Log(
        times=times,
        positions=_join(positions)[order],
        values=_take(tables, "value")[order],
        variances=_take(tables, "variance")[order],
        sources=sources,
        source_names=source_names,
        datum=datum,
        quantity=next((table.quantity for table in tables if table.quantity), ""),
        unit=next((table.unit for table in tables if table.unit), ""),
        dated=tables[0].time.dated,
        time_unit=tables[0].time.calendar_unit or "s",
        notes=tuple(note for table in tables for note in table.notes()),
        skipped=dict(sum((table.skipped for table in tables), Counter())),
        first_skipped=dict(ChainMap(*(table.first_skipped for table in tables))),
        warnings=(*_warnings(tables), *_near_namesakes(source_names)),
    )
    return _without_overlaps(log, tables, order) if len(tables) > 1 else log


def _without_overlaps(log: Log, tables: Sequence[Table], order: NDArray[np.intp]) -> Log:
    files = np.repeat(np.arange(len(tables)), [len(table.lines) for table in tables])
    return log.without(repeated_across(log, files[order]), "another file has the same sample")


def _tracks(paths: Sequence[Path], tracks: Sequence[Track]) -> list[Track | None]:
    """Each file's. An autopilot's log is its own."""
    if len(tracks) not in (0, 1, len(paths)):
        raise ValueError(
            f"there are {len(paths)} logs and {len(tracks)} tracks; give {flag('track')} once, "
            "or once for each log, in their order"
        )
    if tracks:
        return [*tracks] * (len(paths) // len(tracks))
    return [Track(path) if autopilot_of(path) else None for path in paths]


def _open(
    paths: Sequence[Path], options: TableOptions, tracks: Sequence[Track | None]
) -> list[Table]:
    if not paths:
        raise ValueError("no table to read")
    stems = [Path(re.sub(r"(?i)(?<=.)\.(gz|bz2|xz)$", "", path.name)).stem for path in paths]
    tables: dict[Path, Table] = {}
    for path, stem, track in zip(paths, stems, tracks, strict=True):
        with blaming(path):
            name = stem if stems.count(stem) == 1 else str(path)
            table = _table(path, options, Purpose.READINGS if track else Purpose.SAMPLES, name)
        if tables.setdefault(path.resolve(), table) is not table:
            raise ValueError(f"{path} is given twice, which would count its samples twice")
    return list(tables.values())


def _table(path: Path, options: TableOptions, purpose: Purpose, name: str) -> Table:
    if not (autopilot := autopilot_of(path)):
        return Table(path, open_layout(path, options), options, purpose, name)
    layout = autopilot.readings_layout(path, str(options.value or ""))
    return Table(path, layout, TableOptions(value=2), purpose, name)


def _warnings(tables: Sequence[Table]) -> list[str]:
    files = [file for table in tables for file in (table, table.track) if file]
    return [*dict.fromkeys(f"{file.path}: {text}" for file in files for text in file.warnings)]


def _near_namesakes(names: Sequence[str]) -> Iterator[str]:
    """They stay apart, since `a` and `A` may well be two sensors."""
    spellings: dict[str, list[str]] = {}
    for name in names:
        plain = unicodedata.normalize("NFKC", name).casefold().rstrip(".")
        spellings.setdefault(re.sub(r"[\s_-]+0*(?=\w)", "", plain), []).append(name)
    for alike in spellings.values():
        if len(alike) > 1:
            yield (
                f"the sources {' and '.join(map(quote, alike))} count as separate; "
                "if they are one, spell them alike"
            )


def _read(tables: Sequence[Table], progress: Progress) -> None:
    sizes = [table.path.stat().st_size for table in tables]
    done, total = 0, sum(sizes)

    def report(position: float) -> None:
        progress(min((done + position) / total, 1.0))

    for table, size in zip(tables, sizes, strict=True):
        with blaming(table.path):
            table.read(report)
        report(size)
        done += size


def _check_axes(tables: Sequence[Table], options: TableOptions) -> None:
    if options.datum is None:
        _agree(
            tables,
            lambda table: "positions in " + ("degrees" if "lat" in table.axes else "metres"),
            "they need a datum in the parameter file to share a frame",
        )
    _agree(
        tables,
        lambda table: f"{len(table.axes)} axes",
        "give a model with as many length scales as they share",
    )


def _check_values(tables: Sequence[Table], options: TableOptions) -> None:
    _agree(
        [table for table in tables if table.unit],
        lambda table: f"values in {unit_key(table.unit).lstrip('°')!r}",
        "convert them to one unit",
    )
    if options.value is None:
        _agree(
            [table for table in tables if table.quantity],
            lambda table: f"the value {table.columns['value'].heading.key!r}",
            f"name the columns alike, or give {flag('value')} as a number",
        )


def _check_times(tables: Sequence[Table]) -> None:
    _agree(
        tables,
        lambda table: (
            "dates"
            if table.time.dated
            else f"{table.time.calendar_unit or 'seconds'} without a date"
        ),
        "they cannot be put on one clock",
    )
    _agree(
        tables,
        lambda table: "dates in no stated zone" if table.time.zone_assumed else "absolute times",
        f"give {flag('time_zone')}",
    )


def _agree(tables: Sequence[Table], describe: Callable[[Table], str], advice: str) -> None:
    for other in tables[1:]:
        if describe(other) != describe(tables[0]):
            raise ValueError(
                f"{tables[0].path} has {describe(tables[0])}, "
                f"but {other.path} has {describe(other)}; {advice}"
            )


def _take(tables: Sequence[Table], role: str) -> Numbers:
    """One role's numbers over all tables, which give them up; 0 where a table has none."""
    return _join([table.numbers.pop(role, np.zeros(len(table.lines))) for table in tables])


def _join(parts: list[Numbers]) -> Numbers:
    """Empties the list, so that the parts are freed."""
    whole = parts[0] if len(parts) == 1 else np.concatenate(parts)
    parts.clear()
    return whole


def _sources(tables: Sequence[Table]) -> tuple[NDArray[np.int32], tuple[str, ...]]:
    """Every row's index into the sorted names of the sources that have rows."""
    codes = [_take([table], "source").astype(np.int32) for table in tables]
    local_names = [list(table.sources.names) or [table.name] for table in tables]
    pairs = list(zip(local_names, codes, strict=True))
    names = sorted({local[code] for local, rows in pairs for code in np.unique(rows)})
    index = {name: number for number, name in enumerate(names)}
    renumbered = [
        np.array([index.get(name, -1) for name in local], np.int32)[rows] for local, rows in pairs
    ]
    return np.concatenate(renumbered), tuple(names)
