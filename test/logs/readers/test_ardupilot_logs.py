"""DataFlash and MAVLink logs give what a table of the same samples gives."""

import gzip

import numpy as np
import pytest

from kfgp_ros.logs.tables import TableOptions, Track, read_tables
from support import formats
from support.tables import (
    LATITUDES,
    LONGITUDES,
    START,
    TIMES,
    VALUES,
    as_csv,
    assert_same_flight,
    read_table,
)

FORMATS = {
    "GPS": ("QBBIHLLf", "TimeUS,I,Status,GMS,GWk,Lat,Lng,Alt"),
    "BARO": ("QBc", "TimeUS,I,Temp"),
    "NVF": ("QNf", "TimeUS,Name,Value"),
    "UNIT": ("QbZ", "TimeUS,Id,Label"),
    "FMTU": ("QBNN", "TimeUS,FmtType,UnitIds,MultIds"),
}
FLIGHT = list(zip(TIMES.tolist(), LATITUDES.tolist(), LONGITUDES.tolist(), VALUES, strict=True))


def dataflash(unfixed=(), barometers=1):
    records = [("UNIT", 0, ord("O"), b"degC"), ("FMTU", 0, 0x82, b"s#O", b"F-B")]
    for index, (time, latitude, longitude, value) in enumerate(FLIGHT):
        boot, (week, second) = (50 + index) * 10**6, divmod(int(time) - 315_964_782, 604_800)
        status = 1 if index in unfixed else 3
        records += [
            ("GPS", boot, 0, 1, 0, 0, 0, 0, 0.0),  # a second receiver, which never finds a fix
            ("GPS", boot, 1, status, 1000 * second, week, latitude, longitude, 500.0),
            ("NVF", boot, b"CO2", value),
            *(("BARO", boot, each, round(100 * value) + 900 * each) for each in range(barometers)),
        ]
    return formats.dataflash(FORMATS, records)


def tlog(unfixed=(), systems=(1,), version=2):
    entries = []
    for index, (time, latitude, longitude, value) in enumerate(FLIGHT):
        entries.append((time, 255, "HEARTBEAT", {}))
        for system in systems:
            place = {"lat": latitude + 10_000 * (system - 1), "lon": longitude, "alt": 500_000}
            entries += [
                (time, system, "GPS_RAW_INT", place | {"fix_type": 1 if index in unfixed else 3}),
                (time, system, "GLOBAL_POSITION_INT", place),
                (time, system, "NAMED_VALUE_FLOAT", {"name": b"CO2", "value": value}),
                (time, system, "SCALED_PRESSURE", {"press_abs": value}),
            ]
    return formats.tlog(entries, version)


KINDS = [(dataflash, "BARO.Temp"), (tlog, "SCALED_PRESSURE.press_abs")]


@pytest.mark.parametrize(
    ("content", "value", "unit"),
    [
        (dataflash, "BARO.Temp", "degC"),
        (dataflash, "temp", "degC"),
        (dataflash, "CO2.Value", ""),
        (lambda: gzip.compress(dataflash()), "BARO.Temp", "degC"),
        (lambda: dataflash(barometers=0) + b"\xff" * 300, "CO2.Value", ""),
        (tlog, "SCALED_PRESSURE.press_abs", "hPa"),
        (tlog, "CO2.value", ""),
        (lambda: tlog(version=1), "press_abs", "hPa"),
    ],
)
def test_a_log_gives_what_its_table_does(tmp_path, content, value, unit):
    log = read_table(tmp_path, content(), "00000042.BIN", value=value)
    assert_same_flight(log, as_csv(tmp_path))
    assert (log.unit, log.source_names, log.warnings) == (unit, ("00000042",), ())


@pytest.mark.parametrize(("write", "value"), KINDS)
def test_readings_without_a_fix_are_skipped(tmp_path, write, value):
    log = read_table(tmp_path, write(unfixed=range(10, 20)), value=value)
    assert (log.times - START).tolist() == [*range(10), *range(20, 40)]


@pytest.mark.parametrize(("write", "value"), KINDS)
@pytest.mark.parametrize("lost", [1, 2, 7, 12])
@pytest.mark.parametrize("padding", [b"", bytes(200)])
def test_a_log_that_is_cut_off_gives_its_whole_records(tmp_path, write, value, lost, padding):
    log = read_table(tmp_path, write()[: -lost - 1] + padding, value=value)
    assert log.values.tolist() == VALUES[:39].tolist()
    assert "damaged" in log.warnings[0]


@pytest.mark.parametrize(("write", "value"), KINDS)
def test_damage_costs_only_the_records_in_it(tmp_path, write, value):
    content = write()
    middle = len(content) // 2
    log = read_table(
        tmp_path, content[:middle] + b"\xa3\x95\x07\xfd" + content[middle + 200 :], value=value
    )
    assert 35 <= len(log) < 40
    assert log.values.tolist() == VALUES[np.rint(log.times - START).astype(int)].tolist()
    assert "damaged" in log.warnings[0]


def test_two_barometers_are_two_sources(tmp_path):
    log = read_table(tmp_path, dataflash(barometers=2), "a.bin", value="BARO.Temp")
    assert log.source_names == ("a/0", "a/1")
    np.testing.assert_allclose(log.values[log.sources == 1], VALUES + 9)


def test_each_vehicle_of_a_telemetry_log_has_its_own_track(tmp_path):
    log = read_table(tmp_path, tlog(systems=(1, 2)), value="CO2.value")
    first, second = (log.positions[log.sources == index] for index in (0, 1))
    assert log.source_names == ("system 1", "system 2")
    np.testing.assert_allclose(second[:, 1] - first[:, 1], 111.2, atol=0.1)


@pytest.mark.parametrize(("write", "value"), KINDS)
def test_a_log_is_a_track_for_a_table(tmp_path, write, value):
    (tmp_path / "track").write_bytes(write())
    lines = (f"{time},{value}" for time, *_, value in FLIGHT)
    (tmp_path / "sensor.csv").write_text("\n".join(["time,temp", *lines]))
    log = read_tables(tmp_path / "sensor.csv", TableOptions(), tracks=[Track(tmp_path / "track")])
    assert_same_flight(log, as_csv(tmp_path))


@pytest.mark.parametrize(
    ("write", "value", "message"),
    [
        (dataflash, None, "DataFlash log; give --value TOPIC.FIELD.*GPS, BARO, CO2"),
        (dataflash, "BARO", "give --value BARO.FIELD, with one of I, Temp$"),
        (tlog, "lat", "could be GPS_RAW_INT.lat, GLOBAL_POSITION_INT.lat"),
        (lambda: formats.dataflash(FORMATS, [("BARO", 1, 0, 2)]), "Temp", "has no positions"),
        (lambda: dataflash()[:50], "Temp", "without messages"),
    ],
)
def test_a_refusal_names_the_choices(tmp_path, write, value, message):
    with pytest.raises(ValueError, match=message):
        read_table(tmp_path, write(), value=value)
