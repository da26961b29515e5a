"""One ground station that hears a fleet's batches over DDS: losses, grids, memory and CPU time.

Every four drones patrol a 600 m square of their own, and sample at 5 Hz. The station has tiles, and
publishes a grid of the whole area every 2 s. Run it under `scripts/env`, on Linux.
"""

import argparse
import math
import os
import random
import tempfile
import time
from pathlib import Path

import numpy as np
import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile
from rclpy.serialization import serialize_message

from benchmarks.fleet import MAX_SENDER_LAG, total
from benchmarks.patrol import MODEL, SIDE, Patrol
from benchmarks.processes import cpu_seconds, peak_megabytes
from kfgp_ros.core.samples import Samples
from kfgp_ros.intake.sharing.batch import Batch
from kfgp_ros.msg import FieldGrid, SampleBatch
from kfgp_ros.nodes.conversions import header
from support.ros import LATCHED, Rig

RATE, GRID_PERIOD = 5, 2.0
MAX_MEGABYTES, MAX_LATENESS = 1000, 1.0
DRAINING = 3.0  # seconds after the flight by which every sample must be in the map


def batches(drones: int, seconds: int, start: float) -> list[tuple[float, int, bytes]]:
    """When each is due, whose it is, and its bytes. They are spread over each second."""
    patrol, across = Patrol(drones, seed=0), math.ceil((drones / 4) ** 0.5)
    homes = SIDE * np.column_stack(np.divmod(np.arange(drones) // 4, across))
    times = np.arange(seconds * RATE) / RATE
    places = np.array([homes + patrol.positions(when) for when in times])
    truth = [patrol.field.at(place, when) for place, when in zip(places, times, strict=True)]
    values = np.random.default_rng(1).normal(truth, MODEL["noise_variance"] ** 0.5)
    made = []
    for first in range(0, len(times), RATE):
        rows = slice(first, first + RATE)
        for drone in range(drones):
            due, name = start + first / RATE + 1 + drone / drones, f"drone_{drone}"
            samples = Samples.of(
                places[rows, drone], start + times[rows], values[rows, drone], 0, name
            )
            batch = Batch(
                f"/{name}/adaptive_estimator", drone, first, due, "map", None, "", "", samples
            )
            message = SampleBatch(header=header(due, "map"), **batch.fields())
            made.append((due, drone, serialize_message(message)))
    return made


def measure(rig: Rig, drones: int, seconds: int, learns: bool) -> tuple[str, bool]:
    parameters = {"model": {"learn": True} if learns else MODEL, "fleet.share": True}
    parameters |= {
        "memory.tiles": 2 * drones,
        "grid": {"follow": "tracks", "rate": 1 / GRID_PERIOD},
    }
    pid, arrivals = rig.start("adaptive_estimator", parameters).popen.pid, []
    topic, note = "adaptive_estimator/field", lambda _: arrivals.append(time.time())
    rig.node.create_subscription(FieldGrid, topic, note, LATCHED, raw=True)
    sender = rclpy.create_node("fleet", namespace=rig.namespace, context=rig.context)
    qos = QoSProfile(depth=600, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    publishers = [sender.create_publisher(SampleBatch, "/kfgp/samples", qos) for _ in range(drones)]
    rig.wait_for(lambda: all(each.get_subscription_count() for each in publishers) and rig.status())

    def wait_until(when: float) -> None:
        while (rest := when - time.time()) > 0:
            rig.executor.spin_once(timeout_sec=rest)

    start = time.time() + 2 + 1e-3 * drones * seconds  # making them takes a while
    made, lag = batches(drones, seconds, start), 0.0
    wait_until(start)
    cpu, arrivals[:] = total(cpu_seconds, pid), []
    for due, drone, data in made:
        wait_until(due)
        lag = max(lag, time.time() - due)
        publishers[drone].publish(data)
    cores = (total(cpu_seconds, pid) - cpu) / seconds
    wait_until(time.time() + DRAINING)

    sent, status = drones * seconds * RATE, rig.status()
    missing, megabytes = sent - int(status["samples_in_map"]), total(peak_megabytes, pid)
    longest = float(np.diff(arrivals).max())
    is_timely = longest <= GRID_PERIOD + MAX_LATENESS and lag < MAX_SENDER_LAG
    holds = not missing and is_timely and megabytes < MAX_MEGABYTES
    row = f"| {drones} | {sent} | {missing} | {np.diff(arrivals).mean():.2f}, {longest:.2f} "
    row += f"| {megabytes:.0f} | {cores:.2f} | {len(made[0][2])} | {lag:.2f} "
    return row + f"| {'yes' if holds else 'no'} |", holds


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--drones", type=int, nargs="+", default=[128], help="fleet sizes")
    parser.add_argument("--seconds", type=int, default=120, help="the length of each flight")
    parser.add_argument("--learn", action="store_true", help="give the station no model")
    arguments = parser.parse_args()
    os.environ.setdefault("ROS_DOMAIN_ID", str(random.randint(1, 100)))

    print(
        "| Drones | Samples | Not in the map | Between grids: mean, longest, s | Peak MB ", end=""
    )
    print("| Cores | Bytes a batch | Sender's lag, s | Holds |\n" + "|---" * 9 + "|", flush=True)
    holding = []
    for drones in arguments.drones:
        with tempfile.TemporaryDirectory() as folder:
            rig = Rig(Path(folder))
            try:
                row, holds = measure(rig, drones, arguments.seconds, arguments.learn)
            finally:
                rig.close()
        print(row, flush=True)
        holding += [drones] * holds
    print(f"\nThe largest of these fleets that holds: {max(holding, default='none')}")


if __name__ == "__main__":
    main()
