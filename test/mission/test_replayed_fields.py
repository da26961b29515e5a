import gzip
import itertools
from pathlib import Path

import numpy as np
import pytest
from scipy.io import netcdf_file

from kfgp_ros.cli.main import main
from kfgp_ros.logs import gridded
from kfgp_ros.logs.gridded import read_replay
from kfgp_ros.logs.parameter_files import write_parameters
from kfgp_ros.mission.fields.catalogue import named_field
from support.missions import small

AXES = {
    "time": np.array([600.0, 660.0, 780.0]),
    "y": np.array([0.0, 100.0, 300.0]),
    "x": np.array([-100.0, 0.0, 250.0]),
}
POINTS = np.random.default_rng(0).uniform([-100, 0], [250, 300], (20, 2))


def linear(time, y, x):
    return 0.5 * (time - 600) + 2 * y - x


VALUES = linear(*np.meshgrid(*AXES.values(), indexing="ij"))
ROWS = [(t, x, y, linear(t, y, x)) for t, y, x in itertools.product(*AXES.values())]


def replayed(path, **model):
    parameters = small({"sim.field": "file", "sim.file": str(path), "model": {"mean": -7, **model}})
    return named_field(parameters, read_replay(parameters))


def npz(path, **arrays):
    with path.open("wb") as file:
        np.savez_compressed(file, **arrays)


def netcdf(path, axes=AXES, values=VALUES, order=tuple(AXES), units=None, **attributes):
    with netcdf_file(path, "w") as file:
        for name, axis in axes.items():
            file.createDimension(name, len(axis))
            file.createVariable(name, "d", (name,))[:] = axis
            file.variables[name].units = (units or {}).get(name, "")
        file.createVariable("ground", "d", ("x",))[:] = 0
        water = file.createVariable("water", values.dtype, order)
        water[:] = values
        for name, value in attributes.items():
            setattr(water, name, value)


def table(rows=ROWS, header="time,x,y,value"):
    return "\n".join([header, *(",".join(map(str, row)) for row in rows)])


FORMS = {
    "npz": lambda path: npz(path, **AXES, value=VALUES, variance=0 * VALUES),
    "whole numbers": lambda path: npz(path, **AXES, water=VALUES.astype("i2"), unit="g"),
    "capitals": lambda path: npz(path, T=AXES["time"], Y=AXES["y"], X=AXES["x"], Value=VALUES),
    "north first": lambda path: npz(path, **{**AXES, "y": AXES["y"][::-1]}, q=VALUES[:, ::-1]),
    "one height": lambda path: npz(path, **AXES, z=[800], value=VALUES[:, None]),
    "dates": lambda path: npz(path, **{**AXES, "time": AXES["time"].astype("M8[s]")}, q=VALUES),
    "netcdf": netcdf,
    "x first": lambda path: netcdf(path, values=VALUES.T, order=("x", "y", "time")),
    "packed": lambda path: netcdf(path, values=(2 * VALUES).astype("i2"), scale_factor=0.5),
    "other units": lambda path: netcdf(
        path,
        {**AXES, "time": AXES["time"] / 60, "x": AXES["x"] / 1000},
        units={"time": "minutes since 2020-01-01", "x": "km", "y": "metres"},
    ),
    "table": lambda path: path.write_text(table(ROWS[::-1])),
    "gzip": lambda path: path.write_bytes(gzip.compress(table().encode())),
    "spreadsheet": lambda path: path.write_text(
        table(header="Time (s),X (m),Y (m),Value").replace(",", ";").replace(".", ","),
        encoding="utf-16",
    ),
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_field(tmp_path, form):
    FORMS[form](tmp_path / "field")
    field = replayed(tmp_path / "field", wind=[5, 5])
    np.testing.assert_allclose(field.at(POINTS, 100), linear(700, *POINTS.T[::-1]))


def test_the_last_frame_stays_and_outside_is_the_prior_mean(tmp_path):
    FORMS["npz"](tmp_path / "field")
    assert list(replayed(tmp_path / "field").at(np.array([[0, 0], [251, 0]]), 1e6)) == [90, -7]


def test_a_single_frame_drifts_with_the_wind(tmp_path):
    npz(tmp_path / "field", x=AXES["x"], y=AXES["y"], value=VALUES[0])
    field = replayed(tmp_path / "field", wind=[3, -1])
    np.testing.assert_allclose(field.at(POINTS + np.array([30, -10]), 10), field.at(POINTS, 0))
    assert field.at(POINTS, 0).std() > 100


def test_a_volume_is_read_as_z_y_x(tmp_path):
    npz(tmp_path / "field", z=AXES["time"], y=AXES["y"], x=AXES["x"], value=VALUES)
    field = replayed(tmp_path / "field", space={"length_scale": [1, 1, 1]})
    assert field.at(np.array([[10, 20, 700]]), 0) == pytest.approx(linear(700, 20, 10))


def test_a_flat_map_cuts_a_volume_at_the_drones_altitude(tmp_path):
    npz(tmp_path / "field", z=AXES["time"], y=AXES["y"], x=AXES["x"], value=VALUES)
    parameters = small({"sim": {"field": "file", "file": str(tmp_path / "field")}})
    replay = read_replay(parameters)
    field = named_field(parameters.changed({"sim.altitude": 700}), replay)
    np.testing.assert_allclose(field.at(POINTS, 0), linear(700, *POINTS.T[::-1]))
    with pytest.raises(ValueError, match=r"sim\.altitude is 50, .* from 600 to 780"):
        named_field(parameters, replay)
    with pytest.raises(ValueError, match="varies along y"):
        read_replay(parameters.changed({"model.space.length_scale": [40]}))


@pytest.mark.parametrize(
    "write",
    [
        lambda path: netcdf(path, values=np.where(VALUES == 100, 1e9, VALUES), _FillValue=1e9),
        lambda path: path.write_text(table(ROWS[1:])),
        lambda path: path.write_text(table([(600, -100, 0, ""), *ROWS[1:]])),
    ],
)
def test_a_gap_is_the_prior_mean(tmp_path, write):
    write(tmp_path / "field")
    assert list(replayed(tmp_path / "field").at(np.array([[-100, 0], [0, 0]]), 0)) == [-7, 0]


def cut_short(write):
    def writer(path):
        write(path)
        path.write_bytes(path.read_bytes()[:-100])

    return writer


FAULTS = {
    "No such file": lambda path: None,
    "Is a directory": Path.mkdir,
    "as a table: .*empty": Path.touch,
    "nccopy": lambda path: path.write_bytes(b"\x89HDF\r\n"),
    "numpy.savez": lambda path: path.write_bytes(b"\x93NUMPY"),
    "damaged": cut_short(FORMS["npz"]),
    "cut short": cut_short(netcdf),
    "pickle": lambda path: npz(path, **AXES, value=np.array([{}])),
    "no axis x, only lon, q": lambda path: npz(path, lon=[1, 2], q=[1, 2]),
    "mean the same": lambda path: npz(path, **AXES, t=[1, 2, 3], value=VALUES),
    "single value": lambda path: npz(path, x=[0], value=[1]),
    "x must be one row": lambda path: npz(path, x=[0, 2, 1], value=[1, 2, 3]),
    "name the field's array": lambda path: npz(path, **AXES, u=VALUES, v=VALUES),
    r"it must be \(3, 2\)": lambda path: npz(path, x=[0, 1], y=[0, 1, 2], q=np.ones((2, 3))),
    "no finite number": lambda path: npz(path, **AXES, value=np.nan * VALUES),
    "x is in 'degrees_east'": lambda path: netcdf(path, units={"x": "degrees_east"}),
    "two rows": lambda path: path.write_text(table(ROWS + ROWS[:1])),
    "line 29": lambda path: path.write_text(table([*ROWS, (600, "east", 0, 1)])),
    "under a tenth": lambda path: path.write_text(table([(i, i, i, 1) for i in range(50)])),
}


@pytest.mark.parametrize("cause", FAULTS)
def test_a_bad_file_is_refused_by_name(tmp_path, cause):
    FAULTS[cause](tmp_path / "field")
    with pytest.raises(ValueError, match=rf"^sim\.file \S+field: .*{cause}"):
        replayed(tmp_path / "field")


def test_a_small_file_that_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(gridded, "MAX_BYTES", 50_000)
    npz(tmp_path / "field", x=np.arange(100), y=np.arange(100), value=np.zeros((100, 100)))
    assert (tmp_path / "field").stat().st_size < 50_000
    with pytest.raises(ValueError, match="the limit is 50000"):
        replayed(tmp_path / "field")


@pytest.mark.parametrize("suffix", [".npz", ".nc"])
def test_a_map_from_kfgp_map_is_replayed_as_it_is(tmp_path, suffix):
    log, parameters, output = (tmp_path / name for name in ("log.csv", "p.yaml", f"map{suffix}"))
    log.write_text(table([(0, 110, 50, 2.0), (0.1, 310, 250, -1.0)]))
    write_parameters(parameters, small())
    main(["map", str(log), "--params", str(parameters), "--output", str(output)])
    values = replayed(output).at(np.array([[110, 50], [310, 250]]), 0)
    np.testing.assert_allclose(values, [2, -1], atol=0.03)
