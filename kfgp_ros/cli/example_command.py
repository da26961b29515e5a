"""`kfgp example`: the made-up log of docs/tutorial.md."""

import argparse
from importlib.resources import files
from pathlib import Path

from kfgp_ros.core.storage.atomic import replacing

_NAME = "example.csv"


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--output", type=Path, default=Path(_NAME), metavar="FILE", help=f"(default: {_NAME})"
    )


def run(arguments: argparse.Namespace) -> None:
    output, log = arguments.output, files("kfgp_ros.logs").joinpath(_NAME).read_bytes()
    if output.exists() and output.read_bytes() != log:
        raise ValueError(f"{output} is there already; name another file with --output")
    with replacing(output) as scratch:
        scratch.write_bytes(log)
    print(f"Wrote {output}. Try: kfgp map {output} --output map.png")
