"""`kfgp example`: the manual's made-up logs."""

import argparse
from importlib.resources import files
from pathlib import Path

from kfgp_ros.core.storage.atomic import replacing
from kfgp_ros.logs.examples import EXAMPLES


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("job", nargs="?", choices=EXAMPLES, help="(default: a landfill survey)")
    parser.add_argument(
        "--output", type=Path, metavar="FILE", help="(default: example.csv, or the job's name)"
    )


def run(arguments: argparse.Namespace) -> None:
    job, smoke = arguments.job, files("kfgp_ros.logs").joinpath("example.csv")
    output = arguments.output or Path(f"{job or 'example'}.csv")
    log = EXAMPLES[job]().encode() if job else smoke.read_bytes()
    if output.exists() and output.read_bytes() != log:
        raise ValueError(f"{output} is there already; name another file with --output")
    with replacing(output) as scratch:
        scratch.write_bytes(log)
    command = "flux --gas CH4 --wind 4,270" if job == "curtain" else "map"
    print(f"Wrote {output}. Try: kfgp {command} {output} --output map.png")
