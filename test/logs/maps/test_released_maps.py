"""`data/released.*` are what version 0.1.0 made of `data/log.csv`."""

from pathlib import Path

import numpy as np
import pytest
import xarray

from kfgp_ros.logs.gridded import read_replay
from kfgp_ros.parameters import Parameters
from support.commands import kfgp

DATA = Path(__file__).parent / "data"


def contents(path):
    if path.suffix == ".nc":
        with xarray.open_dataset(path, decode_times=False) as file:
            return {name: variable.values for name, variable in file.variables.items()}
    if path.suffix == ".npz":
        return dict(np.load(path))
    table = np.genfromtxt(path, delimiter=",", names=True)
    return {name: table[name] for name in table.dtype.names}


def mapped(path, *flags):
    kfgp("map", DATA / "log.csv", "--params", DATA / "params.yaml", "--output", path, *flags)
    return path


@pytest.mark.parametrize("name", ["released.csv", "released.npz", "released.nc"])
def test_the_same_command_writes_the_same_map(name, tmp_path):
    then, now = contents(DATA / name), contents(mapped(tmp_path / name))
    assert list(now) == list(then)
    for key, array in then.items():
        assert now[key] == (array if array.dtype.kind == "U" else pytest.approx(array, abs=1e-4))


@pytest.mark.parametrize("name", ["released.npz", "released.nc"])
def test_the_simulator_replays_old_maps_and_new_ones(name, tmp_path):
    for path in (DATA / name, mapped(tmp_path / name, "--when", "flight")):
        axes, values = read_replay(Parameters({"sim.file": str(path)}))
        assert axes["x"].tolist() == [10, 30, 50]
        np.testing.assert_array_equal(values.reshape(2, 3), contents(path)["mean"])
