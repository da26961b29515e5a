"""Rows that would spoil a map although each cell of theirs can be read."""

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
