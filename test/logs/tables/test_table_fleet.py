import gzip

import numpy as np
import pytest

from kfgp_ros.logs.log import Log
from kfgp_ros.logs.tables import TableOptions, read_tables


def write(folder, tables):
    for name, text in tables.items():
        (folder / name).parent.mkdir(exist_ok=True)
        data = text.encode()
        (folder / name).write_bytes(gzip.compress(data) if name.endswith(".gz") else data)
    return [folder / name for name in tables]


def test_files_of_different_forms_make_one_fleet(tmp_path):
    tables = {
        "red.csv.gz": "time,lat,lon,temp_c\n2024-02-02T12:00:02Z,47.0,5.0,2\n",
        "rest.txt": "Temp (°C);Lon;Lat;Drone;Time;Variance\n"
        "1,5;5;47,002;blue;1706875201000;0,25\n3;5;47,001;red;1706875203000;\n",
    }
    log = read_tables(write(tmp_path, tables))
    assert (log.times - 1706875200).tolist() == [1, 2, 3]
    assert log.values.tolist() == [1.5, 2, 3]
    assert log.variances.tolist() == [0.25, 0, 0]
    assert (log.source_names, log.sources.tolist()) == (("blue", "red"), [0, 1, 1])
    assert log.positions[:, 1] == pytest.approx([111.17, -111.17, 0], abs=0.01)
    assert "datum: latitude 47.001, longitude 5.0, altitude 0.0 m" in log.describe()
    assert "  time: 'Time', taken as ms since 1970" in log.describe()


def test_files_of_one_name_stay_two_sources(tmp_path):
    paths = write(tmp_path, dict.fromkeys(["a/log.csv", "b/log.csv"], "t,x,v\n0,1,2\n"))
    assert read_tables(paths).source_names == tuple(map(str, paths))
    with pytest.raises(ValueError, match="given twice"):
        read_tables([paths[0], tmp_path / "b/../a/log.csv"])


@pytest.mark.parametrize(
    ("other", "message"),
    [
        ("t,lat,lon,temp_c\n1706875200,1,2,3", "degrees; they need a datum"),
        ("t,x,y,z,temp_c\n1706875200,1,2,3,4", "3 axes"),
        ("t,x,y,temp_f\n1706875200,1,2,3", "one unit"),
        ("t,x,y,ozone\n1706875200,1,2,3", "'ozone'.*--value"),
        ("t,x,y,temp_c\n5,1,2,3", "one clock"),
        ("t,x,y,temp_c\n2024-02-02 12:00,1,2,3", "--time-zone"),
    ],
)
def test_files_that_do_not_belong_together_are_refused(tmp_path, other, message):
    paths = write(tmp_path, {"a.csv": "t,x,y,temp_c\n1706875200,1,2,3", "b.csv": other})
    with pytest.raises(ValueError, match=rf"a\.csv has .* but .*b\.csv has .*{message}"):
        read_tables(paths)


def test_a_long_log_is_read_exactly_and_reports_progress(tmp_path):
    numbers = np.random.default_rng(0).normal(0, 100, (12_000, 4))
    np.savetxt(tmp_path / "long.txt", numbers, header="time x y value")
    shares = []
    log = read_tables(tmp_path / "long.txt", progress=shares.append)
    read = np.column_stack([log.times, log.positions, log.values])
    np.testing.assert_array_equal(read, numbers[np.argsort(numbers[:, 0])])
    assert shares == sorted(shares)
    assert 0 < shares[0] < 0.5
    assert shares[-1] == 1


def test_a_log_refuses_arrays_of_different_lengths():
    with pytest.raises(ValueError, match="one entry per sample"):
        Log(np.zeros(2), np.zeros((2, 1)), np.zeros(3), np.zeros(2), np.zeros(2, int), ("a",))


@pytest.mark.parametrize(
    ("name", "options", "shape", "sources", "first_time"),
    [
        ("survey/log.csv.gz", {}, (4800, 2), 4, 0.1007),
        ("dijon/log.csv.gz", {}, (7397, 2), 7, 1686604380),
        ("dijon/gps_log.csv.gz", {"value": "temperature"}, (7405, 3), 7, 1686603161),
        ("ascent/raw_uasdc.csv", {"value": "air_temp"}, (349, 3), 1, 1679885884),
        ("colorado/log.csv.gz", {}, (188767, 2), 367, 0),
        (
            "crazyflie/pos.csv",
            {"time": 1, "x": 2, "y": 3, "time_unit": "ms"},
            (10364, 2),
            1,
            246.053,
        ),
    ],
)
def test_real_logs_are_read_whole(shared_data, name, options, shape, sources, first_time):
    log = read_tables(shared_data / name, TableOptions(**options))
    assert (log.positions.shape, len(log.source_names), log.skipped) == (shape, sources, {})
    assert log.times[0] == first_time
