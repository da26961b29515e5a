"""The shipped cloud mission through `ros2 launch`, in our simulator and in Gazebo's two worlds.

It needs Gazebo, `ros2 launch` and ros_gz's bridge. Every flight takes its own duration or longer.
"""

import argparse
import os
import random
import tempfile
from pathlib import Path

from benchmarks.mission import CONFIG, FIRST_SEED
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.mission.recording import Recording, Score
from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes.conversions import field_map
from kfgp_ros.nodes.launching.processes import launched
from kfgp_ros.nodes.mission.recorder import Recorder
from support.gazebo import isolated
from support.ros import Rig

WORLDS = {
    "simulator": ("cloud_mission", {}),
    "sky": ("gazebo", {"headless": "true"}),
    "rotors": ("gazebo", {"headless": "true", "rotors": "true"}),
}
PARAMETERS = read_parameters(CONFIG / "cloud_mission.yaml")


def measure(rig: Rig, world: str, seed: int, duration: int) -> Score:
    recorder, (name, arguments) = Recorder(rig.node, PARAMETERS), WORLDS[world]
    truths = recorder.truths

    def add_truth(message: FieldGrid) -> None:
        truths.append(field_map(message, PARAMETERS.dimension))

    rig.node.create_subscription(FieldGrid, "field_sensor/truth", add_truth, 1000)
    arguments = arguments | {"namespace": rig.namespace, "seed": str(seed)}
    with launched(name, arguments, rig.folder / "launch.log"):
        for second in range(duration + 1):
            rig.wait_for(lambda due=second: truths and truths[-1].time >= due, "the truth")
    recording = Recording.paired(recorder.estimates, truths, recorder.tracks, recorder.bands)
    return recording.score(PARAMETERS["threshold"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--worlds", nargs="+", choices=WORLDS, default=["simulator", "rotors"])
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--duration", type=int, default=300, help="simulated seconds")
    options = parser.parse_args()
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(1, 100)))
    print("| World | Seed | IoU | In the band (%) |\n|---|---|---|---|")
    for world in options.worlds:
        for seed in range(FIRST_SEED, FIRST_SEED + options.seeds):
            with tempfile.TemporaryDirectory() as folder:
                os.environ.update(isolated(Path(folder)))
                rig = Rig(Path(folder))
                try:
                    score = measure(rig, world, seed, options.duration)
                finally:
                    rig.close()
            cells = f"{score.overlap:.2f} | {100 * score.coverage:.0f}"
            print(f"| {world} | {seed} | {cells} |", flush=True)


if __name__ == "__main__":
    main()
