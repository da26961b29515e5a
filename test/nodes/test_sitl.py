"""The whole loop against ArduPilot's own simulator. These take minutes."""

import os

import numpy as np
import pytest

if not os.environ.get("KFGP_ARDUPILOT"):
    pytest.skip("KFGP_ARDUPILOT names no ArduPilot with SITL built", allow_module_level=True)

from benchmarks import sitl
from kfgp_ros.mission.sensing import TrueField
from kfgp_ros.msg import FieldGrid
from kfgp_ros.nodes.conversions import field_map
from support.ros import LATCHED
from support.sitl_trials import (
    PILOTS_MODES,
    restless,
    steer,
    survey,
    take_over,
    targets_until_it_stops,
)

ROBOT = "drone_0"
KINDS = pytest.mark.parametrize("kind", PILOTS_MODES)


def says(flown, text):
    assert text in flown.status(ROBOT)["message"]


def test_a_copter_surveys_a_field(rig):
    grids = rig.listen(FieldGrid, "adaptive_estimator/field", LATCHED)
    with survey(rig, "copter") as flown:
        flown.run(10)
        assert not flown.goals()
        flown.enable()
        flown.run(180)
        assert flown.status(ROBOT)["steering"] == "steering"
    mapped, track = field_map(grids[-1], 2), np.array(flown.tracks[ROBOT])[:, 1:]
    truth = TrueField(flown.parameters).truth(mapped.grid, mapped.time).mean
    assert np.std(mapped.mean - truth) < 0.3 * np.std(truth)
    assert np.abs(track[:, :2] - 100).max() < 105
    assert track[-1000:, 2] == pytest.approx(40, abs=2)
    assert sum(len(each.get_msgbuf()) for _, each in flown.traffic) / flown.time < 5760 / 4


def test_two_planes_map_the_cloud_inside_the_fence(rig):
    parameters = sitl.cloud(rig.folder, seed=0, duration=300)
    outcome = sitl.outcome(sitl.in_sitl(rig, parameters), parameters)
    assert outcome.overlap > 0.5
    assert outcome.depth > 0
    assert outcome.separation > parameters["planner.separation"]


@KINDS
def test_a_pilot_takes_over_by_a_mode_or_by_a_target(rig, kind):
    with restless(rig, kind) as flown:
        vehicle = flown.vehicles[ROBOT]
        for mode in PILOTS_MODES[kind]:
            assert take_over(flown, mode, delay=0.4) == []
            says(flown, f"in mode {mode}, not GUIDED")
        assert targets_until_it_stops(flown) <= 5
        says(flown, "another target")
        vehicle.fly_to(vehicle.start)  # its last may have crossed a goal
        flown.run(40)
        assert distances(flown, vehicle.start, 1).max() < (3 if kind == "copter" else 150)


def distances(flown, place, seconds):
    track = np.array(flown.tracks[ROBOT])
    return np.linalg.norm(track[track[:, 0] > flown.time - seconds, 1:] - place, axis=1)


@KINDS
def test_after_a_cut_link_it_keeps_its_last_goal_until_enabled_again(rig, kind):
    with survey(rig, kind) as flown:
        steer(flown)
        flown.link.is_cut, last = True, flown.goals()[-1]
        flown.run(90)
        place = flown.vehicles[ROBOT].datum.to_local(last.x / 1e7, last.y / 1e7, last.z)
        assert distances(flown, place, 25) == pytest.approx(
            last.param3, abs=15 if last.param3 else 2
        )
        flown.link.is_cut, since, used = False, len(flown.traffic), rig.status()["samples_used"]
        flown.until(lambda: rig.status()["samples_used"] > used + 20, patience=60)
        says(flown, "steering has stopped: the link is lost")
        assert not flown.goals(since)
        steer(flown)


@KINDS
def test_a_goal_outside_the_autopilots_own_fence_stops_the_steering(rig, kind):
    with survey(rig, kind) as flown:
        fence = {"FENCE_TYPE": 1, "FENCE_ACTION": 0, "FENCE_ALT_MAX": 15, "FENCE_ENABLE": 1}
        for name, value in fence.items():
            flown.vehicles[ROBOT].set_parameter(name, value)
        flown.run(5)
        flown.enable()
        flown.run(10)
        says(flown, f"refused a goal as {'FAILED' if kind == 'copter' else 'DENIED'}")
        assert len(flown.goals()) == 1
