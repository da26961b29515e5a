"""Real surveys with every fourth leg held out: the default `kfgp map` beside interpolation.

Each file has the columns time, x, y, value and leg.
"""

import argparse
import contextlib
import io
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.contenders.interpolation import InverseDistance, Kriging
from kfgp_ros.cli.main import main as kfgp
from kfgp_ros.core.linalg import Array


def default_map(seen: Array, points: Array) -> Array:
    """(3, n): the mean, and the ends of the 95 % band."""
    with tempfile.TemporaryDirectory() as folder, contextlib.redirect_stdout(io.StringIO()):
        log, at, output = (f"{folder}/{name}.csv" for name in ("log", "at", "map"))
        np.savetxt(log, seen, delimiter=",", header="time,x,y,value", comments="")
        np.savetxt(at, points, delimiter=",", header="x,y", comments="")
        kfgp(["map", log, "--at", at, "--output", output])
        table = np.genfromtxt(output, delimiter=",", names=True)
    mean, reach = table["mean"], 1.96 * table["variance"] ** 0.5
    if "q0025" in (table.dtype.names or ()):
        return np.array([mean, table["q0025"], table["q0975"]])
    return np.array([mean, mean - reach, mean + reach])


def fold(log: Array, is_held: Array) -> Array:
    """(5, n): the errors of ours, IDW, kriging and the mean; and whether our band holds each."""
    seen, (*_, truth, _), points = log[~is_held, :4], log[is_held].T, log[is_held, 1:3]
    ours, low, high = default_map(seen, points)
    means = [ours]
    for rival in (InverseDistance(2), Kriging(2)):
        rival.update(seen[:, 1:3], seen[:, 0], seen[:, 3])
        means.append(rival.quantiles(points, np.array([0.5]), 0.0)[:, 0])
    errors = [mean - truth for mean in (*means, seen[:, 3].mean())]
    return np.array([*errors, (low <= truth) & (truth <= high)])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("logs", type=Path, nargs="+")
    print(
        "| Survey | RMSE | IDW's | Kriging's | The mean's | In the band (%) |\n" + "|---" * 6 + "|"
    )
    for path in parser.parse_args().logs:
        log = np.loadtxt(path, delimiter=",", skiprows=1)
        *errors, is_inside = np.hstack([fold(log, log[:, 4] % 4 == first) for first in (1, 3)])
        cells = [f"{np.mean(each**2) ** 0.5:.3g}" for each in errors]
        print(f"| {path.name} | {' | '.join(cells)} | {100 * is_inside.mean():.0f} |", flush=True)


if __name__ == "__main__":
    main()
