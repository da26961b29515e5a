"""Rows that would spoil a map although each cell of theirs can be read."""

import numpy as np
import pytest

from kfgp_ros.logs.tables import read_tables

ROWS = [f"{second},a,{second},5,20" for second in range(300)]


def read(tmp_path, *files):
    paths = [tmp_path / f"{number}.csv" for number in range(len(files))]
    for path, rows in zip(paths, files, strict=True):
        path.write_text("\n".join(["time,source,x,y,value", *rows]))
    return read_tables(paths)


@pytest.mark.parametrize("times", [[86400], [86400, 86401], [86400, 9e6]])
def test_a_few_rows_stamped_far_ahead_are_skipped(tmp_path, times):
    log = read(tmp_path, [*(f"{time},a,1,5,20" for time in times), *ROWS])
    assert log.times[-1] == 299
    assert log.skipped == {"time is far after all others": len(times)}


@pytest.mark.parametrize("times", [[1000], range(86400, 86420)])
def test_a_pause_or_a_second_flight_is_kept(tmp_path, times):
    assert not read(tmp_path, [*ROWS, *(f"{time},a,1,5,20" for time in times)]).skipped


def test_a_no_data_marker_is_no_position(tmp_path):
    westward = [f"{second},a,{-700 - second},5,20" for second in range(300)]
    log = read(tmp_path, [*westward, "300,a,-9999,5,20", "301,a,5,-9999.9,20"])
    assert [*log.skipped] == [f"{axis} is a no-data marker such as -9999" for axis in "xy"]
    assert log.positions.min() == -999


def test_files_that_overlap_count_each_sample_once(tmp_path):
    other_sensor, read_twice = "150,b,150,5,20", ROWS[0]
    log = read(tmp_path, [read_twice, *ROWS[:200]], [*ROWS[100:], other_sensor])
    assert len(log) == 302
    assert log.skipped == {"another file has the same sample": 100}


def circling(second):
    return f"{second},a,{3 * np.cos(second / 5):.3f},{3 * np.sin(second / 5):.3f},20"


@pytest.mark.parametrize(
    "wild",
    [{0: 40, 1: 40.5, 2: 41}, {50: -900}, {50: 70, 51: -300}, {99: -1e300}, {10: 1e13, 60: 80}],
    ids=str,
)
def test_rows_beyond_a_jump_are_skipped_and_named(tmp_path, wild):
    log = read(
        tmp_path, [f"{t},a,{wild[t]},0,20" if t in wild else circling(t) for t in range(100)]
    )
    assert np.abs(log.positions).max() <= 3
    assert log.skipped == {"the position jumps far from the track": len(wild)}
    assert f"line {min(wild) + 2}:" in log.first_skipped["the position jumps far from the track"]


@pytest.mark.parametrize(
    "far",
    [
        [f"{t},mast,5000,0,20" for t in range(0, 100, 20)],
        [f"{t},a,500,0,20" for t in range(900, 905)],
        [f"{t},a,{20 * (t - 99)},0,20" for t in range(100, 108)],
    ],
    ids=["a distant station", "a second site after a pause", "a dash at the end"],
)
def test_what_can_be_far_away_is_kept(tmp_path, far):
    log = read(tmp_path, [*map(circling, range(100)), *far])
    assert (log.skipped, log.warnings) == ({}, ())


def test_a_long_stretch_beyond_a_jump_is_only_doubted(tmp_path):
    log = read(
        tmp_path, [*(f"{t},a,100,{t / 9},20" for t in range(30)), *map(circling, range(30, 100))]
    )
    assert not log.skipped
    assert "30 rows, the first on line 2, lie beyond a jump" in log.warnings[0]


def test_a_filtered_position_that_runs_away_over_several_rows_is_doubted(tmp_path):
    times = np.arange(2000)
    x = np.cos(times / 150) + 3 * np.clip((times - 1750) / 6, 0, 1)
    log = read(tmp_path, [f"{t},a,{x[t]},{np.sin(t / 150)},20" for t in times])
    assert not log.skipped
    assert "the first on line 175" in log.warnings[0]


def test_random_walks_and_scattered_points_lose_nothing(tmp_path):
    rng = np.random.default_rng(0)
    for trial in range(40):
        points = rng.normal(size=(rng.integers(20, 60), 2))
        points = points.cumsum(axis=0) if trial % 2 else points
        log = read(tmp_path, [f"{t},a,{x},{y},20" for t, (x, y) in enumerate(points)])
        assert (log.skipped, log.warnings) == ({}, ())
