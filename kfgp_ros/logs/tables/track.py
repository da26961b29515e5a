"""Readings placed by a track from another file, joined by time."""

import math
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from itertools import pairwise
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from kfgp_ros.logs.tables.columns import Purpose, choose_columns, holds_dates, suits
from kfgp_ros.logs.tables.dates import DAY, ClockReader
from kfgp_ros.logs.tables.errors import Spelling, TableError, blaming, flag, spelling_flags
from kfgp_ros.logs.tables.fields import Numbers
from kfgp_ros.logs.tables.formats import autopilot_of, open_layout
from kfgp_ros.logs.tables.options import TableOptions
from kfgp_ros.logs.tables.table import Table

_GAP_STEPS = 5
_GAP_LIMITS = (1.0, 120.0)  # seconds
_MOST_UNPLACED = 0.2  # beyond this share of the readings, the clocks may well disagree


@dataclass(frozen=True)
class Track:
    """A table, GPX file or autopilot's log of positions, for a log of only times and readings.

    The log's options for positions describe the track, and its other options too where they suit.

    Attributes:
        offset: Seconds to add to the track's times to put them on the log's clock.
        gap: The most seconds between two fixes that a position is interpolated across. The
            default is five of the track's usual steps, within 1 to 120 s.
        time, time_unit: As in `TableOptions`, where the track's differ from the log's.
    """

    path: str | Path
    offset: float = 0.0
    gap: float | None = None
    time: str | int | None = None
    time_unit: str | None = None

    def __post_init__(self) -> None:
        if not math.isfinite(self.offset):
            raise ValueError(f"{flag('track_offset')} must be a number of seconds")
        if self.gap is not None and not self.gap > 0:
            raise ValueError(f"{flag('track_gap')} must be a number of seconds above 0")
        with spelling_flags(_own_flags()):
            TableOptions(time_unit=self.time_unit)


def _own_flags() -> Spelling:
    spelled = {name: flag(name) for name in TableOptions.__dataclass_fields__}
    return (spelled | {name: flag(f"track_{name}") for name in ("time", "time_unit")}).__getitem__


def place(table: Table, track: Track, options: TableOptions) -> None:
    """Give a table of readings its positions. Readings that the track cannot place are skipped."""
    with blaming(Path(track.path)), spelling_flags(_own_flags()):
        fixes = _read(track, options, table)
    table.track = fixes
    times, fix_times = table.numbers["time"], fixes.numbers["time"] + track.offset
    if times.min() > fix_times.max() or times.max() < fix_times.min():
        raise TableError(_no_overlap(table, fixes, track.offset), path=table.path)
    if table.time.zone_assumed != fixes.time.zone_assumed and not track.offset:
        table.warnings.append(
            f"of it and its track, only one states a zone, and the other is taken as UTC; "
            f"if that is local time, give {flag('time_zone')}"
        )

    axes = table.axes
    table.numbers |= {axis: np.full(len(times), np.nan) for axis in axes}
    outside, gaps = np.ones(len(times), bool), set()
    for rows, own in _by_source(table, fixes):
        known, first = np.unique(fix_times[own], return_index=True)
        gap = track.gap or _usual_gap(known)
        gaps.add(gap)
        outside[rows] = (times[rows] < known[0]) | (times[rows] > known[-1])
        rows = rows[~outside[rows]]
        rows = rows[_gaps_at(known, times[rows]) <= gap * (1 + 1e-6)]
        for axis in axes:
            values = fixes.numbers[axis][own[first]]
            table.numbers[axis][rows] = _interpolated(axis, times[rows], known, values)
    _skip_unplaced(table, outside, np.isnan(table.numbers[axes[0]]), max(gaps))
    shift = f", its times shifted by {track.offset:+.15g} s" if track.offset else ""
    table.joint = f"joined by time across gaps of up to {max(gaps):.3g} s{shift}"


def _read(track: Track, options: TableOptions, table: Table) -> Table:
    path = Path(track.path)
    if autopilot_of(path):
        options = TableOptions(dimension=options.dimension, datum=options.datum)
    dated = table.time.dated or isinstance(table.time, ClockReader)
    try:
        return _table(track, options, dated)
    except TableError:
        if (plain := options._for_another_file) == options:
            raise
        return _table(track, plain, dated)


def _table(track: Track, options: TableOptions, dated: bool) -> Table:
    path = Path(track.path)
    layout = open_layout(path, options, dated)
    # The log's column numbers say nothing about the track's.
    own: dict[str, Any] = {
        role: None
        for role in ("time", "date", "source")
        if layout.header_line is None or not suits(layout, getattr(options, role))
    }
    if track.time:
        own["time"] = track.time
    options = replace(options, **own)
    clock = choose_columns(layout, options, Purpose.TRACK, dated)["time"].heading
    if track.time_unit or clock.unit or clock.implied_unit or holds_dates(layout, clock):
        options = replace(options, time_unit=track.time_unit)
    fixes = Table(path, layout, options, Purpose.TRACK, dated=dated)
    fixes.read()
    return fixes


def _by_source(table: Table, fixes: Table) -> list[tuple[NDArray[np.intp], NDArray[np.intp]]]:
    """Rows of the readings, with the rows of the track that are theirs."""
    readings, tracks = table.rows_by_source(), fixes.rows_by_source()
    spans = sorted(
        (times.min(), times.max())
        for times in (fixes.numbers["time"][rows] for rows in tracks.values())
    )
    # Labels that follow one another, such as a mission's legs, are one vehicle's.
    in_turn = all(end < start for (_, end), (start, _) in pairwise(spans))
    is_one_of_several = fixes.path == table.path and "source" in fixes.numbers
    if (in_turn and readings.keys().isdisjoint(tracks)) or (
        len(tracks) == 1 and not is_one_of_several
    ):
        return [(np.arange(len(table.lines)), np.arange(len(fixes.lines)))]
    folded = {name.casefold(): rows for name, rows in tracks.items()}
    found = {name: tracks.get(name, folded.get(name.casefold())) for name in readings}
    if lost := [name for name, rows in found.items() if rows is None]:
        raise TableError(
            f"its source {lost[0]!r} is none of those in {fixes.path}: "
            f"{', '.join(map(repr, sorted(tracks)[:20]))}; name them alike",
            path=table.path,
        )
    return [(readings[name], rows) for name, rows in found.items() if rows is not None]


def _usual_gap(times: Numbers) -> float:
    step = float(np.median(np.diff(times))) if len(times) > 1 else 0.0
    return float(np.clip(_GAP_STEPS * step, *_GAP_LIMITS))


def _gaps_at(known: Numbers, times: Numbers) -> Numbers:
    """The time between the fixes around each time; 0 at a fix."""
    before = known[np.searchsorted(known, times, side="right") - 1]
    return known[np.searchsorted(known, times, side="left")] - before


def _interpolated(axis: str, times: Numbers, known: Numbers, values: Numbers) -> Numbers:
    if axis != "lon":
        return np.interp(times, known, values)
    longitudes = np.interp(times, known, np.unwrap(values, period=360))
    return longitudes - 360 * np.round(longitudes / 360)


def _skip_unplaced(
    table: Table, outside: NDArray[np.bool_], unplaced: NDArray[np.bool_], gap: float
) -> None:
    in_gap = unplaced & ~outside
    if unplaced.all():
        raise TableError(
            f"no reading lies between two fixes that are within {gap:.3g} s of each other; "
            f"check {flag('track_offset')}, or raise {flag('track_gap')}",
            path=table.path,
        )
    if outside.mean() > _MOST_UNPLACED:
        is_own = table.track and table.track.path == table.path
        table.warnings.append(
            f"{outside.mean():.0%} of its readings are from before or after the track"
            + ("" if is_own else f"; if the clocks differ, give {flag('track_offset')}")
        )
    if in_gap.mean() > _MOST_UNPLACED:
        table.warnings.append(
            f"{in_gap.mean():.0%} of its readings fall in gaps of the track; "
            f"{flag('track_gap')} sets how long a gap may be"
        )
    table.drop(outside, "time is before or after the track", ("time",))
    table.drop(in_gap[~outside], f"time is in a gap of over {gap:.3g} s in the track", ("time",))


def _no_overlap(table: Table, fixes: Table, offset: float) -> str:
    start, fix_start = table.numbers["time"].min(), fixes.numbers["time"].min()
    advice = f"{flag('track_offset')} {start - fix_start:.3f} would make them start together"
    if isinstance(table.time, ClockReader) and fixes.time.dated:
        midnight = DAY * (fix_start // DAY)
        advice = f"if its times are UTC on that day, give {flag('track_offset')} {-midnight:.0f}"
    elif table.time.zone_assumed or fixes.time.zone_assumed:
        advice = f"if one is in local time, give {flag('time_zone')}; {advice}"
    elif not (table.time.dated and fixes.time.dated):
        advice = f"check {flag('time_unit')} and {flag('track_time_unit')}; {advice}"
    return (
        f"its clock and that of {fixes.path} do not overlap: the readings run "
        f"{_span(table, 0.0)}, the track {_span(fixes, offset)}; {advice}"
    )


def _span(table: Table, offset: float) -> str:
    ends = [float(end(table.numbers["time"])) + offset for end in (np.min, np.max)]
    if table.time.dated and all(1e8 < end < 1e10 for end in ends):
        first, last = (datetime(1970, 1, 1) + timedelta(seconds=end) for end in ends)
        return f"from {first:%Y-%m-%d %H:%M:%S} to {last:%Y-%m-%d %H:%M:%S} UTC"
    return f"from {ends[0]:.12g} to {ends[1]:.12g} s"
