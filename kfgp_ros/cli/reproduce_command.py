"""`kfgp reproduce`: one of the paper's experiments, with our figures beside its own."""

import argparse
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from kfgp_ros.cli.progress import Progress
from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.logs.extras import require
from kfgp_ros.parameters import Parameter

if TYPE_CHECKING:
    from kfgp_ros.experiments.report import Report

_NAMES = ("gaussian-time", "exponential-time", "colorado", "adaptive")
_SEED = Parameter(
    "--seed", int, 0, "of the simulations and of the held-out stations", minimum=0, maximum=2**32
)
_DRAWS = Parameter("--draws", int, 5, "simulated fields for Tables 1 and 2", minimum=1, maximum=100)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("name", choices=_NAMES, metavar="NAME", help=", ".join(_NAMES))
    parser.add_argument("--data", type=Path, metavar="FILE", help="colorado.mat, for colorado")
    parser.add_argument(
        "--output",
        type=Path,
        default=Path(),
        metavar="FOLDER",
        help="where the figures go (default: the current folder)",
    )
    for option in (_SEED, _DRAWS):
        described = f"{option.description} (default: {option.default})"
        parser.add_argument(option.name, default=option.default, metavar="N", help=described)


def run(arguments: argparse.Namespace) -> None:
    require("matplotlib", "drawing the figures")
    experiment = _experiment(arguments)
    _prepare(arguments.output)
    with Progress(arguments.name) as progress:
        report = experiment(progress)
    # Redirected on Windows, stdout has no σ.
    encoding = sys.stdout.encoding or "utf-8"
    for table in report.tables:
        print(str(table).encode(encoding, "replace").decode(encoding), end="\n\n")
    for name, figure in report.figures.items():
        path = arguments.output / f"{arguments.name}-{name}.png"
        with replacing(path) as scratch:
            figure.savefig(scratch, dpi=120)
        print(f"Wrote {path}")


def _prepare(folder: Path) -> None:
    """Finds out before the long work whether its figures can be written."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise ValueError(f"cannot write to the folder {folder}: {error.strerror}") from None


def _experiment(arguments: argparse.Namespace) -> Callable[[Progress], "Report"]:
    """The work to do, once its input is known to be good."""
    # These import matplotlib, which `--help` can do without.
    from kfgp_ros.experiments import adaptive, colorado, line
    from kfgp_ros.experiments.stations import SOURCE, Stations

    seed, draws = _SEED.convert(arguments.seed), _DRAWS.convert(arguments.draws)
    if arguments.name == "colorado":
        if arguments.data is None:
            raise ValueError(f"colorado needs --data colorado.mat. The file is {SOURCE}")
        stations = Stations.read(arguments.data)
        return lambda progress: colorado.run(stations, seed, progress)
    if arguments.data is not None:
        raise ValueError(f"--data is for colorado; {arguments.name} simulates its own")
    if arguments.name == "adaptive":
        return lambda _: adaptive.run(seed)
    problem = line.GAUSSIAN_TIME if arguments.name == "gaussian-time" else line.EXPONENTIAL_TIME
    return lambda progress: line.run(problem, seed, draws, progress)
