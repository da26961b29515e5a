"""What the viewer keeps of a flight."""

import json

import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.parameters.limits import MAX_SOURCES
from kfgp_ros.viewer.history import MOST_BYTES, MOST_MAPS, Kept, with_latest
from kfgp_ros.viewer.tracks import MOST_READINGS, Tracks
from support.boards import batch


def history_of(times, content=b"map"):
    history = ()
    for number, time in enumerate(times):
        history = with_latest(history, Kept(number, time, content))
    return [each.time for each in history]


@pytest.mark.parametrize(("size", "count"), [(10, MOST_MAPS), (MOST_BYTES // 20, 20)])
def test_the_kept_maps_cover_the_whole_flight(size, count):
    times = history_of(range(2000), bytes(size))
    assert (len(times), times[0], times[-1]) == (count, 0, 1999)
    assert np.diff(times).max() < 2.5 * 2000 / count


def test_a_map_beyond_the_memory_is_kept_alone():
    assert history_of(range(3), bytes(MOST_BYTES + 1)) == [2]


def test_a_clock_that_stands_or_goes_back_ends_the_later_maps():
    assert history_of([1, 2, 2, 2]) == [1, 2]
    assert history_of([1, 5, 6, 2, 3]) == [1, 2, 3]


def kept_times(tracks, name):
    return tracks._by_name[name].rows[:, 0]


def test_tracks_keep_the_latest_readings_whole_and_the_rest_evenly():
    tracks, names = Tracks(), [f"drone_{index}" for index in range(12)]
    for start in range(0, 20_000, 100):
        times = np.repeat(np.arange(start, start + 100), 12)
        tracks.add(batch(times, times, times, names * 100).samples)
    assert tracks.names == names
    assert sum(len(kept_times(tracks, name)) for name in names) <= MOST_READINGS
    times = kept_times(tracks, "drone_3")
    assert times[0] == 0
    assert times[-300:].tolist() == list(range(19_700, 20_000))
    assert np.diff(times).max() <= 64


def test_ever_new_names_push_out_the_oldest():
    tracks = Tracks()
    for first in range(0, 3000, 500):
        numbers = np.arange(first, first + 500)
        tracks.add(batch(numbers, numbers, numbers, numbers.astype(str)).samples)
    assert len(tracks.names) == MAX_SOURCES
    assert tracks.names[-1] == "2999"


def test_a_late_reading_does_not_move_its_vehicle_back():
    tracks = Tracks()
    tracks.add(batch([[0, 0], [3, 4]], [10, 11], [1, 2], "a").samples)
    tracks.add(batch([[-9, -9]], [2], [7], "a").samples)
    (vehicle,) = tracks.vehicles(12)
    assert (vehicle["place"], vehicle["course"], vehicle["value"]) == ([3, 4, 0], [3, 4, 0], 2)


def test_a_sensor_is_silent_by_its_own_pace():
    tracks = Tracks()
    tracks.add(batch([0] * 4, [0, 59, 60, 60], [1] * 4, ["slow", "fast", "fast", "slow"]).samples)
    assert [each["silence"] for each in tracks.vehicles(100)] == [40, 0]


@pytest.mark.parametrize(
    ("time", "datum", "names"),
    [(51, Datum(1, 2), ["new", "old"]), (3, Datum(1, 2), ["new"]), (51, Datum(1, 3), ["new"])],
)
def test_tracks_end_with_their_clock_or_their_datum(served, time, datum, names):
    served.show(batch([0], [50], [1], "old", Datum(1, 2)), batch([0], [time], [1], "new", datum))
    assert served.board.tracks.names == names
    assert len(json.loads(served.board.posted(0).news)["facts"]["vehicles"]) == len(names)
