"""Hands the command line to a subcommand, and turns its refusals into one line."""

import argparse
import importlib
import io
import sys
from collections.abc import Sequence

# Each has a module `<name>_command` with `add_arguments(parser)` and `run(arguments)`.
_COMMANDS = {
    "map": "turn a log into a map",
    "fit": "tune the model to a log, and write a parameter file",
    "flux": "find an emission rate from a flight across a plume, or round a site",
    "reproduce": "repeat one of the paper's experiments",
    "example": "write a small made-up log to try the others on",
}
_OUT_OF_MEMORY = (
    "out of memory. The filter's need grows with the square of memory.max_locations, so lower "
    "that, or memory.tiles; a coarser grid.resolution or a shorter log needs less too"
)


def main(argv: Sequence[str] | None = None) -> int:
    words = list(sys.argv[1:] if argv is None else argv)
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A column's name that the console cannot show is no reason to stop.
        sys.stdout.reconfigure(errors="backslashreplace")
    parser = argparse.ArgumentParser(prog="kfgp", description="Maps a changing field from logs.")
    subparsers = parser.add_subparsers(dest="command", required=True)
    try:
        for name, summary in _COMMANDS.items():
            subparser = subparsers.add_parser(name, help=summary, description=summary.capitalize())
            if words[:1] == [name]:
                command = importlib.import_module(f"kfgp_ros.cli.{name}_command")
                command.add_arguments(subparser)
        arguments = parser.parse_args(words)
        command.run(arguments)
    except (ValueError, OSError) as error:
        print(f"kfgp {words[0]}: {error}", file=sys.stderr)
        return 1
    except MemoryError:
        print(f"kfgp {words[0]}: {_OUT_OF_MEMORY}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
