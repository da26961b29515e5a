"""Readings and positions in two files."""

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.logs.tables import TableOptions, Track, read_tables
from support.commands import kfgp, refusal
from support.formats import gpx
from support.tables import assert_same_samples

NOON = 1706875200  # 2024-02-02 12:00:00 UTC
DATUM = Datum(47.0, 5.0)


def table(header, rows):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)]).lstrip()


def line(times, header="time,x,y"):
    return table(header, [(time, 2 * time, -time) for time in times])


def readings(times, header="time,ozone"):
    return table(header, [(time, row) for row, time in enumerate(times)])


def written(folder, **files):
    for name, content in files.items():
        (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return [folder / name for name in files]


def joined(folder, log, track, options=(), **settings):
    log, track = written(folder, log=log, track=track)
    return read_tables(log, TableOptions(**dict(options)), tracks=[Track(track, **settings)])


@pytest.mark.parametrize(("fix_step", "reading_step"), [(0.01, 0.7), (2, 0.3)])
def test_either_file_may_be_the_faster(tmp_path, fix_step, reading_step):
    times, fixes = np.arange(0.05, 9.9, reading_step), np.arange(0, 10.001, fix_step)
    log = joined(tmp_path, readings(times), line([*fixes[::-1], fixes[3]]))
    np.testing.assert_allclose(log.positions, np.outer(times, [2, -1]), atol=1e-12)
    assert (log.source_names, log.quantity, log.skipped) == (("log",), "ozone", {})


def test_the_offset_is_added_to_the_tracks_times(tmp_path):
    log = joined(tmp_path, readings([103.5, 104.5]), line(range(10)), offset=100)
    assert (log.times.tolist(), log.positions[:, 0].tolist()) == ([103.5, 104.5], [7, 9])


def test_no_position_is_made_up_in_a_gap_or_beyond_the_ends(tmp_path):
    files = readings([-0.1, 0, 9, 9.5, 39.5, 40, 46, 49.1]), line([*range(10), 40, 41, 45, 49])
    log = joined(tmp_path, *files)
    assert log.times.tolist() == [0, 9, 40, 46]
    assert log.skipped == {
        "time is before or after the track": 2,
        "time is in a gap of over 5 s in the track": 2,
    }
    assert ["--track-offset" in log.warnings[0], "--track-gap" in log.warnings[1]] == [True, True]
    assert len(joined(tmp_path, *files, gap=31)) == 6
    with pytest.raises(ValueError, match=r"within 120 s.*--track-gap"):
        joined(tmp_path, readings([50, 60]), line([0, 3600]))


def test_a_wild_or_lost_fix_does_not_bend_the_track(tmp_path):
    rows = [(time, 47 + time / 1e5, 5) for time in range(40)]
    rows[10], rows[20] = (10, 47.1, 5), (20, 0, 0)
    log = joined(tmp_path, readings([9.5, 20.5]), table("t,lat,lon", rows), {"datum": DATUM})
    assert log.positions[:, 1] == pytest.approx([9.5 * 1.1117, 20.5 * 1.1117], rel=1e-4)
    assert "  skipped 1 of the track's rows: the position jumps far from the track" in log.notes


@pytest.mark.parametrize(
    ("times", "message"),
    [
        (
            [5, 6],
            "run from 5 to 6 s, the track from 2024-02-02 12:00:00 to 2024-02-02 12:00:09 UTC",
        ),
        ([NOON + 18, NOON + 19], "--track-offset 18.000 would"),
        (["2024-02-02 13:00:01"], "local time, give --time-zone"),
        (["12:00:01"], "give --track-offset -1706832000$"),
    ],
)
def test_clocks_that_do_not_overlap_are_named(tmp_path, times, message):
    track = gpx([(NOON + second, 47, 5, 0) for second in range(10)])
    with pytest.raises(ValueError, match=f"log: its clock and that of .*track do not.*{message}"):
        joined(tmp_path, readings(times), track)


def test_local_time_against_utc_is_doubted_until_the_zone_is_given(tmp_path):
    track = gpx([(NOON + second, 47, 5, second) for second in range(0, 4000, 20)])
    files = readings(["2024-02-02 13:00:10"]), track
    assert "--time-zone" in joined(tmp_path, *files).warnings[0]
    log = joined(tmp_path, *files, {"time_zone": "Europe/Paris"})
    assert (log.positions[0, 2], log.warnings) == (10, ())


def test_a_track_may_cross_the_antimeridian(tmp_path):
    track = gpx([(NOON, -17, 179.9999, 0), (NOON + 1, -17, -179.9999, 0)])
    log = joined(tmp_path, readings([NOON + 0.5]), track, {"datum": Datum(-17, 180)})
    assert log.positions[0] == pytest.approx([0, 0, 0], abs=1e-6)


GPX = gpx([(NOON + second, 47 + second / 1e4, 5.5, 200.5 + second) for second in range(5)])
GPX_FORMS = {
    "one line": GPX.replace("\n", "").replace("<trk>", "<trk>" + " " * 1_100_000),
    "utf-16": GPX.replace("UTF-8", "UTF-16").encode("utf-16"),
    "a code page": GPX.replace("UTF-8", "ISO-8859-1").encode("latin-1"),
    "a blank line first": "\ufeff\n" + GPX,
    "no declaration": GPX.partition("\n")[2],
    "prefixes": GPX.replace("<", "<g:").replace("<g:/", "</g:").replace("<g:?", "<?"),
    "segments": GPX.replace("</trkpt>", "</trkpt></trkseg><trkseg>"),
    "decimal commas": GPX.replace("5.5", "5,5").replace(".5<", ",5<"),
    "an offset": GPX.replace("T12", "T14").replace("Z<", "+02:00<"),
    "no zone": GPX.replace("Z<", "<"),
    "waypoints": GPX.replace("trkpt", "wpt"),
}


@pytest.mark.parametrize("form", GPX_FORMS)
def test_every_form_of_gpx_gives_the_same_places(tmp_path, form):
    log = joined(tmp_path, readings([NOON + 1.5]), GPX_FORMS[form], {"datum": DATUM})
    assert log.positions[0] == pytest.approx(DATUM.to_local(47.00015, 5.5, 202))
    assert log.warnings == ()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (GPX[:-30], r"line \d+: the GPX is cut short"),
        (GPX.replace("time>", "cmt>"), "no point that has a time"),
        (GPX.replace("<gpx", '<!DOCTYPE gpx [<!ENTITY a "b">]><gpx'), "entities"),
        ('<?xml version="1.0"?><kml/>', "is XML, not"),
    ],
    ids=range(4),
)
def test_bad_gpx_is_refused_by_cause(tmp_path, text, message):
    with pytest.raises(ValueError, match=f"track.*{message}"):
        joined(tmp_path, readings([NOON]), text)


def test_gpx_with_a_sensor_is_a_log_by_itself(tmp_path):
    sensed = GPX.replace("</trkpt>", "<extensions><x:atemp>21.5</x:atemp></extensions></trkpt>")
    log = read_tables(written(tmp_path, walk=sensed))
    assert (log.values.tolist(), log.quantity, log.times[0]) == ([21.5] * 5, "atemp", NOON)


def test_each_source_follows_its_own_track(tmp_path):
    sensors = table("time,drone,ozone", [(0.5, "red", 1), (0.5, "blue", 2)])
    track = table("time,drone,x", [(0, "red", 0), (0, "Blue", 10), (1, "red", 2), (1, "Blue", 20)])
    assert joined(tmp_path, sensors, track).positions.tolist() == [[1], [15]]
    with pytest.raises(ValueError, match="'green' is none of those in"):
        joined(tmp_path, sensors.replace("blue", "green"), track)


def test_names_of_waypoints_are_no_fleet(tmp_path):
    track = table("time,name,x", [(0, "take-off", 0), (1, "turn", 2), (2, "landing", 6)])
    assert joined(tmp_path, readings([1.5]), track).positions.tolist() == [[4]]


def test_tracks_pair_with_logs_in_order(tmp_path):
    logs = written(tmp_path, a=readings([1]), b=readings([2]))
    tracks = [*map(Track, written(tmp_path, p=line(range(3)), q=line(range(3), "time,y,x")))]
    assert read_tables(logs, tracks=tracks).positions.tolist() == [[2, -1], [-2, 4]]
    assert read_tables(logs, tracks=tracks[:1]).positions.tolist() == [[2, -1], [4, -2]]
    with pytest.raises(ValueError, match="once for each log"):
        read_tables(logs[0], tracks=tracks)


@pytest.mark.parametrize(
    ("track", "options", "settings"),
    [
        (table("", [(0, 0, 0), (1000, 2, -1), (2000, 4, -2)]), {}, {}),
        (table("", [(0, 0, 0), (1000, -1, 2), (2000, -2, 4)]), {"x": 3, "y": 2, "time": 1}, {}),
        (table("", [(0, 0, 0, ""), (1000, 2, -1, ""), (2000, 4, -2, "")]), {}, {}),
        (line(range(3), "time_s,x,y"), {}, {}),
        (line(range(3), "Zeit,Ost,Nord"), {"x": "Ost", "y": "Nord"}, {"time": 1, "time_unit": "s"}),
    ],
    ids=range(5),
)
def test_the_logs_options_describe_the_track_where_they_suit(tmp_path, track, options, settings):
    log = joined(
        tmp_path, readings([500, 1500], ""), track, options | {"time_unit": "ms"}, **settings
    )
    assert_same_samples(log, joined(tmp_path, readings([0.5, 1.5]), line(range(3))))


def test_a_tracks_refusal_names_the_tracks_flag(tmp_path):
    with pytest.raises(ValueError, match=r"track: no time column.*--track-time$"):
        joined(tmp_path, readings([1]), line(range(3), "Zeit,x,y"))
    with pytest.raises(ValueError, match="could be degrees"):
        joined(tmp_path, readings([1]), table("", [(0, 47.1, 5.1), (2, 47.1001, 5.1)]))


def test_both_commands_take_a_track(tmp_path):
    times = np.arange(30.0)
    sensor = table("time,ozone", zip(times + 100, np.sin(times / 5), strict=True))
    log, track = written(tmp_path, log=sensor, track=line(range(30)))
    given, fitted = (log, "--track", track, "--track-offset", 100), tmp_path / "fitted.yaml"
    assert "30 samples" in kfgp("fit", *given, "--output", fitted, "--jobs", 1).out
    (at,) = written(tmp_path, at="x,y,time\n16,-8,108")
    kfgp("map", *given, "--params", fitted, "--at", at, "--output", tmp_path / "map.npz")
    assert np.load(tmp_path / "map.npz")["mean"] == pytest.approx(np.sin(8 / 5), abs=0.05)
    assert read_parameters(fitted).dimension == 2
    assert "is also an input" in refusal("fit", *given, "--output", track)
    assert "needs --track" in refusal("fit", log, "--track-gap", 5, "--output", fitted)
    assert "above 0" in refusal("fit", *given, "--track-gap", 0, "--output", fitted)


def test_the_crazyflies_two_files_need_only_their_time_unit(shared_data):
    files = [shared_data / "crazyflie" / name for name in ("temp.csv", "pos.csv")]
    log = read_tables(files[0], TableOptions(time_unit="ms"), tracks=[Track(files[1])])
    (times, values), (fixes, *axes) = (np.loadtxt(file, delimiter=",").T for file in files)
    np.testing.assert_array_equal(log.values, values)
    np.testing.assert_allclose(log.positions.T, [np.interp(times, fixes, axis) for axis in axes])
