"""Two of ArduPilot's simulated planes beside ours on the cloud, and pilots who take over.

KFGP_ARDUPILOT names an ArduPilot checkout in which SITL's copter and plane have been built.
"""

import argparse
import os
import random
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import numpy as np
from shapely.geometry import Point, Polygon

from benchmarks.mission import FIRST_SEED, SCORES_PER_SECOND, made_up_cloud, overlap
from kfgp_ros.mission.loop import fly
from kfgp_ros.mission.patterns import starting_fleet
from kfgp_ros.mission.recording import Frame, Recording
from kfgp_ros.mission.sensing import Cadence, TrueField
from kfgp_ros.nodes.mission.recorder import Recorder
from kfgp_ros.parameters import Parameters
from support import fences, sitl_trials
from support.missions import learning_cloud, least_distance
from support.ros import Rig
from support.sitl import ARDUPILOT, flight

# A corridor along the wind, as wide as the grid, with a keep-out zone in the cloud's way.
BORDER = [(-700, -800), (3600, 720), (3600, 1820), (-700, 300)]
MAST = (1400, 650), 80


class Outcome(NamedTuple):
    overlap: float
    depth: float  # the least distance inside the fence; negative outside
    separation: float


def cloud(folder: Path, seed: int, duration: int, learns: bool = False) -> Parameters:
    """The shipped mission, for two planes as fast as SITL's.

    The model is told by default: when a node's fits end depends on how busy the computer is.
    """
    fence = fences.saved(folder, fences.plan([BORDER], [], [(*MAST, False)]))
    changes = {"robots": ["drone_0", "drone_1"], "follower": {"max_speed": 23, "min_speed": 15}}
    changes |= {"sim.seed": seed, "sim.duration": duration, "grid.rate": 0.5, "geoid_height": 0}
    return (learning_cloud() if learns else made_up_cloud()[0]).changed(changes | fence)


def in_sitl(rig: Rig, parameters: Parameters) -> Recording:
    recorder, true_field = Recorder(rig.node, parameters), TrueField(parameters)
    with flight(rig, parameters, "plane", starting_fleet(parameters).positions) as flown:
        flown.enable()
        flown.run(parameters["sim.duration"] + 3)  # for the last map
        for robot in flown.vehicles:
            assert (status := flown.status(robot))["steering"] == "steering", status
    cadence, bands = Cadence(SCORES_PER_SECOND), recorder.bands
    frames = [
        Frame.of(each, true_field.truth(each.grid, each.time), bands[each.time])
        for each in recorder.estimates
        if each.time in bands and cadence.is_due(each.time)
    ]
    return Recording(frames, flown.tracks)


def outcome(recording: Recording, parameters: Parameters) -> Outcome:
    true_field, threshold = TrueField(parameters), parameters["threshold"]
    overlaps = [overlap(frame, true_field, threshold) for frame in recording.settled]
    times = np.arange(0, parameters["sim.duration"], 0.2)
    tracks = [np.transpose(track) for track in recording.tracks.values()]
    places = np.array([[np.interp(times, t, x), np.interp(times, t, y)] for t, x, y, _ in tracks])
    places = places.transpose(0, 2, 1)
    allowed = Polygon(BORDER).difference(Point(MAST[0]).buffer(MAST[1], 64))
    edge, points = allowed.boundary, map(Point, places.reshape(-1, 2))
    depth = min(edge.distance(each) * (1 if allowed.contains(each) else -1) for each in points)
    return Outcome(float(np.mean(overlaps)), depth, least_distance(places))


@contextmanager
def new_rig() -> Iterator[Rig]:
    with tempfile.TemporaryDirectory() as folder:
        rig = Rig(Path(folder))
        try:
            yield rig
        finally:
            rig.close()


def print_clouds(seeds: range, duration: int, learns: bool) -> None:
    print("| Seed | Planes | IoU | Inside the fence (m) | Apart (m) |\n|---|---|---|---|---|")
    for seed in seeds:
        with new_rig() as rig:
            parameters = cloud(rig.folder, seed, duration, learns)
            flights = {"Ours": fly(parameters, SCORES_PER_SECOND), "SITL": in_sitl(rig, parameters)}
            for name, recording in flights.items():
                cells = "{:.2f} | {:.0f} | {:.0f}".format(*outcome(recording, parameters))
                print(f"| {seed} | {name} | {cells} |", flush=True)


def print_takeovers(count: int) -> None:
    print("| Vehicle | Changes of mode | Goals after their heartbeat | Targets | Said twice |")
    print("|---|---|---|---|---|")
    delays = np.random.default_rng(FIRST_SEED).uniform(0, 1, count)
    for kind, modes in sitl_trials.PILOTS_MODES.items():
        with new_rig() as rig, sitl_trials.restless(rig, kind) as flown:
            late = [sitl_trials.take_over(flown, modes[n % 2], d) for n, d in enumerate(delays)]
            repeated = sum(sitl_trials.targets_until_it_stops(flown, d) > 1 for d in delays)
        print(f"| {kind} | {count} | {sum(map(len, late))} | {count} | {repeated} |", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    parser.add_argument("--duration", type=int, default=300, help="simulated seconds")
    parser.add_argument("--learn", action="store_true", help="from the shipped guess")
    parser.add_argument("--takeovers", type=int, default=20, help="of each kind, for each vehicle")
    options = parser.parse_args()
    if not ARDUPILOT:
        parser.error("KFGP_ARDUPILOT is not set")
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(1, 100)))
    if options.seeds:
        seeds = range(FIRST_SEED, FIRST_SEED + options.seeds)
        print_clouds(seeds, options.duration, options.learn)
    if options.takeovers:
        print_takeovers(options.takeovers)


if __name__ == "__main__":
    main()
