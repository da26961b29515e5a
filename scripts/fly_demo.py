"""Flies the cloud mission, prints how good the map was, and draws it. Start it as scripts/demo."""

import argparse
import math
import os
import signal
import sys
from collections.abc import Callable
from pathlib import Path

from kfgp_ros.cli.progress import Progress
from kfgp_ros.logs.gridded import read_replay
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.loop import fly
from kfgp_ros.mission.recording import Recording
from kfgp_ros.nodes.launching.plans import argument_values
from kfgp_ros.parameters import Parameters
from kfgp_ros.plotting.mission import write_animation, write_picture
from kfgp_ros.viewer.listening import address_of, listening

ROOT = Path(__file__).resolve().parents[1]


def parse_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__)
    add = parser.add_argument
    add("--duration", default="300", help="simulated seconds (default: 300)")
    add("--speed", default="6", help="simulated seconds per real second (default: 6)")
    add("--drones", help="how many (default: the parameter file's robots)")
    add("--mode", help="edge or variance (default: the parameter file's)")
    add("--seed", help="picks the field (default: the parameter file's)")
    add("--view", action="store_true", help="show the flight as a web page, and print its address")
    add("--params", default=ROOT / "config" / "cloud_mission.yaml", help="a parameter file")
    add("--output", default=ROOT / "output", type=Path, help="a folder (default: output/)")
    return parser.parse_args()


def record(
    arguments: dict[str, str], parameters: Parameters, folder: Path, progress: Callable
) -> Recording:
    if os.environ.get("KFGP_ROS") == "none":
        print("There is no ROS 2 here, so the same mission is flown in one process without it.")
        return fly(parameters, frame_rate=0.5, progress=progress, replay=read_replay(parameters))
    # A domain of its own keeps the demo's /clock from the user's other nodes.
    os.environ.setdefault("ROS_DOMAIN_ID", str(1 + os.getpid() % 100))
    from kfgp_ros.nodes.mission.recorder import record_mission

    print("Starting the simulator, the estimator, the planner and the follower on ROS 2.")
    return record_mission(arguments, parameters, folder / "nodes.log", progress)


def announce_page(parameters: Parameters) -> None:
    """The viewer says the same, but into the nodes' log."""
    if os.environ.get("KFGP_ROS") == "none":
        raise ValueError("--view needs ROS 2; `kfgp map LOG --output report.html` does not")
    with listening(parameters["viewer.host"], parameters["viewer.port"]) as listener:
        print(f"The map will be at {address_of(listener)} in a few seconds, until the flight ends.")


def report(recording: Recording, parameters: Parameters) -> None:
    score = recording.score(parameters["threshold"])
    print(f"Over the last two thirds of {len(recording.frames)} maps:")
    print(f"  error (RMS)               {score.error:.3g} {parameters['unit']}")
    print(f"  truth in the 95 % band    {100 * score.coverage:.0f} %")
    if math.isfinite(score.overlap):
        print(f"  overlap with truth (IoU)  {100 * score.overlap:.0f} %")


def main() -> None:
    options = parse_options()
    names = ("duration", "speed", "drones", "mode", "seed")
    arguments = {name: value for name in names if (value := getattr(options, name))}
    arguments["params_file"] = str(Path(options.params).resolve())
    arguments |= {"namespace": f"/demo_{os.getpid()}", "use_sim_time": "true"}
    arguments["view"] = str(options.view)
    changes = argument_values("cloud_mission", arguments)
    parameters = read_parameters(options.params, "simulator").changed(changes)
    for name in ("sim.duration", "sim.truth_rate", "grid.rate", *["viewer.port"] * options.view):
        if not parameters[name]:
            raise ValueError(f"{name} is 0; the demo needs it above that")
    if options.view:
        announce_page(parameters)
    options.output.mkdir(parents=True, exist_ok=True)
    with Progress("flying") as progress:
        recording = record(arguments, parameters, options.output, progress)
    report(recording, parameters)
    for write, name in (write_picture, "mission.png"), (write_animation, "mission.gif"):
        write(options.output / name, recording, parameters)
        print(f"Wrote {options.output / name}")


if __name__ == "__main__":
    sys.stdout.reconfigure(line_buffering=True)
    signal.signal(signal.SIGTERM, signal.default_int_handler)  # so that the nodes end with it
    try:
        main()
    except (ValueError, OSError) as error:
        sys.exit(f"demo: {error}")
    except KeyboardInterrupt:
        sys.exit(130)
