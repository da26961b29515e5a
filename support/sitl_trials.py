"""The flights in ArduPilot's simulator that its tests and its benchmark share."""

from contextlib import contextmanager

import numpy as np
from geometry_msgs.msg import PoseStamped

from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.nodes.mission import drones
from support import messages
from support.missions import ROOT
from support.scripted_peer import HOME
from support.sitl import flight

DATUM = [HOME.latitude, HOME.longitude, HOME.altitude]
PILOTS_MODES = {"copter": ("BRAKE", "RTL"), "plane": ("LOITER", "RTL")}


def survey(rig, kind, planner=True):
    """One vehicle over a still field, with the shipped file changed as its comments say."""
    side = 200.0 if kind == "copter" else 1000.0
    changes = {"datum": DATUM, "sim.sample_rate": 2, "planner.fence.heights": [40, 110]}
    changes |= {"grid": {"origin": [0, 0], "size": [side, side], "resolution": side / 20}}
    changes |= {"grid.follow": "none", "model.learn": False, "model.noise_variance": 0.01}
    changes |= {"model.space.length_scale": [side / 5] * 2, "model.time.length_scale": 1e5}
    if kind == "plane":
        changes |= {"follower": {"max_speed": 23, "min_speed": 15, "max_turn_rate": 1}}
    parameters = read_parameters(ROOT / "config" / "mavlink.yaml").changed(changes)
    start = np.array([side / 2, side / 2, 30 if kind == "copter" else 100])
    return flight(rig, parameters, kind, [start], planner)


@contextmanager
def restless(rig, kind):
    """The worst case for a pilot: in place of the planner's goals, a new one at every tick."""
    with survey(rig, kind, planner=False) as flown:
        ((robot, vehicle),) = flown.vehicles.items()
        publisher = rig.publisher(PoseStamped, f"{robot}/goal")

        def publish():
            offset = np.array([50 * np.cos(flown.time / 10), 50 * np.sin(flown.time / 10), 10])
            pose = drones.pose(vehicle.start + offset, 0.0)
            publisher.publish(PoseStamped(header=messages.header(flown.time), pose=pose))

        flown.on_tick = publish
        yield flown


def steer(flown):
    """Enables it, and returns when two goals have gone."""
    since = len(flown.traffic)
    flown.enable()
    flown.until(lambda: len(flown.goals(since)) >= 2, patience=60)


def take_over(flown, mode, delay):
    """The goals sent after the first heartbeat in `mode`, also once the pilot is back in GUIDED."""
    (vehicle,) = flown.vehicles.values()
    steer(flown)
    flown.run(delay)
    since, guided = len(flown.traffic), vehicle.latest["HEARTBEAT"].custom_mode
    for each in mode, "GUIDED":
        vehicle.set_mode(each)
        flown.until(lambda each=each: vehicle.mode == each, patience=5)
        flown.run(3)
    first = next(
        index
        for index, (_, message) in enumerate(flown.traffic[since:], since)
        if message.get_type() == "HEARTBEAT"
        and message.get_srcComponent() == 1
        and message.custom_mode != guided
    )
    return flown.goals(first)


def targets_until_it_stops(flown, delay=0.0):
    """How often a ground station on another link must say "fly here" before steering stops."""
    ((robot, vehicle),) = flown.vehicles.items()
    steer(flown)
    flown.run(delay)
    for count in range(1, 20):
        vehicle.fly_to(vehicle.start)
        flown.run(3.3)
        if flown.status(robot)["steering"] == "stopped":
            return count
    raise AssertionError("the ground station cannot stop the steering")
