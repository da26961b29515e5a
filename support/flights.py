"""A small flight, and the files that hold it."""

import numpy as np
import yaml

from support.dense_gp import DenseGP

MODEL = {
    "mean": 20.0,
    "variance": 4.0,
    "noise_variance": 0.04,
    "space": {"kernel": "matern52", "length_scale": [30.0, 20.0]},
    "time": {"kernel": "matern32", "length_scale": 100.0},
}


def flown(count=60, model=MODEL, seed=0, start=1000.0):
    """Positions, times, values and sources: two robots take turns in a draw from the model."""
    random = np.random.default_rng(seed)
    dimension = len(model["space"]["length_scale"])
    positions = random.uniform(0, [100, 60, 40][:dimension], (count, dimension))
    times = start + 0.5 * np.arange(count)
    sources = np.array(["red", "blue"])[np.arange(count) % 2]
    gram = DenseGP(model).fit(positions, times, np.zeros(count), sources=sources).gram
    values = model["mean"] + np.linalg.cholesky(gram) @ random.standard_normal(count)
    return positions, times, values, sources


def write_table(folder, positions, times, values, sources, name="log.csv"):
    lines = [",".join(["time", "source", *"xyz"[: positions.shape[1]], "value"])]
    for position, time, value, source in zip(positions, times, values, sources, strict=True):
        lines.append(",".join(map(str, [time, source, *position, value])))
    (folder / name).write_text("\n".join(lines) + "\n")
    return folder / name


def write_parameter_file(folder, **parameters):
    path = folder / "params.yaml"
    path.write_text(yaml.dump({"/**": {"ros__parameters": parameters}}))
    return path
