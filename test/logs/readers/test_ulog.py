import numpy as np
import pytest

from kfgp_ros.core.geodesy import Datum
from kfgp_ros.logs.tables import TableOptions, Track, read_tables
from support.formats import ulog
from support.tables import read_table

pytest.importorskip("pyulog")

BOOT = 1706875200
DATUM = Datum(47.0, 8.0)
SECONDS = np.arange(20, 30)
STAMPS = (SECONDS * 10**6).astype("u8")


def sensor(instance, offset):
    values = (SECONDS[:-1] + offset).astype("f4")
    return "sensor_hygrometer", instance, {"timestamp": STAMPS[:-1] + 500_000, "humidity": values}


def receiver(**place):
    fixed = SECONDS > 21
    utc = (STAMPS + BOOT * 10**6) * fixed.astype("u8")
    clock = {"timestamp": STAMPS, "time_utc_usec": utc, "fix_type": (1 + 2 * fixed).astype("u1")}
    return "vehicle_gps_position", 0, clock | place


OLD_GPS = receiver(
    lat=(470_000_000 + 100 * SECONDS).astype("i4"),
    lon=np.full(10, 80_000_000, "i4"),
    alt=(1000 * SECONDS).astype("i4"),
)
NEW_GPS = receiver(
    latitude_deg=47 + SECONDS / 1e5, longitude_deg=np.full(10, 8.0), altitude_msl_m=1.0 * SECONDS
)
NED = {
    axis: (SECONDS * factor).astype("f4") for axis, factor in zip("xyz", (1, 2, -3), strict=True)
}
LOCAL = "vehicle_local_position", 0, {"timestamp": STAMPS, **NED}


@pytest.mark.parametrize("gps", [OLD_GPS, NEW_GPS], ids=["before 1.15", "since"])
def test_readings_are_placed_and_dated_by_the_logs_own_gps(tmp_path, gps):
    log = read_table(tmp_path, ulog(sensor(0, 0), gps, LOCAL), value="humidity", datum=DATUM)
    middles = SECONDS[2:-1] + 0.5
    assert (log.times - BOOT, log.dated) == (pytest.approx(middles, abs=1e-5), True)
    np.testing.assert_allclose(
        log.positions, DATUM.to_local(47 + middles / 1e5, 8, middles), atol=1e-4
    )
    assert (log.values.tolist(), log.quantity) == (SECONDS[2:-1].tolist(), "humidity")


def test_without_gps_the_local_frame_becomes_east_north_up(tmp_path):
    content = ulog(sensor(0, 0), sensor(1, 50), LOCAL)
    log = read_table(tmp_path, content, value="sensor_hygrometer_1.humidity")
    assert (log.times[0], log.values[0], *log.positions[0]) == (20.5, 70, 41, 20.5, 61.5)
    assert (log.dated, log.datum) == (False, None)


@pytest.mark.parametrize(("first", "height"), [(0, 100), (7, 27.5)])
def test_the_estimators_position_is_taken_unless_it_began_late(tmp_path, first, height):
    fields = {"timestamp": STAMPS, "lat": np.full(10, 47.0), "lon": np.full(10, 8.0)}
    fields = {
        name: array[first:] for name, array in (fields | {"alt": np.full(10, 100, "f4")}).items()
    }
    content = ulog(sensor(0, 0), OLD_GPS, ("vehicle_global_position", 0, fields))
    assert read_table(tmp_path, content, value="humidity").positions[-2, 2] == pytest.approx(height)


@pytest.mark.parametrize("time", [25.25, BOOT + 25.25])
def test_as_a_track_it_has_the_clock_that_the_log_has(tmp_path, time):
    (tmp_path / "flight.ulg").write_bytes(ulog(OLD_GPS))
    (tmp_path / "gas.csv").write_text(f"time,ch4\n{time},2\n")
    log = read_tables(tmp_path / "gas.csv", TableOptions(), tracks=[Track(tmp_path / "flight.ulg")])
    assert log.positions[0, 2] == pytest.approx(25.25)


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (None, "--value TOPIC.FIELD.*sensor_hygrometer, sensor_hygrometer_1"),
        ("sensor_hygrometer.heat", "sensor_hygrometer.FIELD, with one of humidity$"),
        ("humidity", "could be sensor_hygrometer.humidity, sensor_hygrometer_1.humidity"),
        ("sensor_hygrometer.humidity", "has no positions"),
    ],
)
def test_a_refusal_lists_what_there_is(tmp_path, value, message):
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path, ulog(sensor(0, 0), sensor(1, 50)), value=value)


def test_a_log_that_was_cut_off_gives_what_it_has(tmp_path):
    content = ulog(LOCAL, sensor(0, 0))
    assert len(read_table(tmp_path, content[:-5], value="humidity")) == 8
    with pytest.raises(ValueError, match="damaged ULog"):
        read_table(tmp_path, content[:10], value="humidity")
