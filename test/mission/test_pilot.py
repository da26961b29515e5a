"""The follower's stops, with real messages but no node: one drone, five poses a second."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

from kfgp_ros.intake.clock import Moment
from kfgp_ros.intake.topics import transform_topics
from kfgp_ros.intake.transforms import TransformTree
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.guards import Leap
from kfgp_ros.mission.outline import flat
from kfgp_ros.mission.pilot import Pilot
from kfgp_ros.mission.sightings import Lookout, Sighting
from kfgp_ros.mission.vehicles import Fleet, Limits
from kfgp_ros.nodes.mission import drones
from support import messages
from support.fences import DATUM
from support.missions import small

STEP = 0.2
FENCE = {"planner.fence": {"lower": [-150, -150], "upper": [150, 150]}}
GPS = {"inputs.pose.type": "NavSatFix", "datum": [DATUM.latitude, DATUM.longitude, DATUM.altitude]}
PLANE = {"follower": {"min_speed": 15, "max_speed": 23}}


class Flight:
    """`lag` is the drone's own, in seconds; `report` may spoil a position before it is sent."""

    def __init__(self, changes=None, start=(0, 0, 50), heading=0.0, lag=0.0, noise=0.0):
        parameters = small({"robots": ["a"], "use_sim_time": True, **(changes or {})})
        self.lookout = Lookout(parameters, warn=lambda text: None)
        self.pilot = Pilot(parameters, "a", Fence.from_parameters(parameters))
        self.fleet = Fleet(np.array([start], float), np.array([heading]))
        self.time, self.command, self.wind = 100.0, np.zeros(4), np.zeros(3)
        self.takes_world_frame, self.goal_age, self.floor = False, 0.0, -math.inf
        random, self._limits = np.random.default_rng(0), Limits.from_parameters(parameters)
        self.report = lambda position: position + random.normal(0, noise, 3)
        self._share, self._velocity = -math.expm1(-STEP / lag) if lag else 1.0, np.zeros(3)
        self._is_gps = parameters["inputs.pose.type"] == "NavSatFix"

    @property
    def position(self):
        return self.fleet.positions[0]

    def fly(self, goal, seconds):
        """Returns the true track."""
        track = []
        for _ in range(round(seconds / STEP)):
            self.time += STEP
            self.lookout.advance(Moment(self.time, self.time))
            self.lookout.add(self.lookout.topics[0], self._message())
            if goal:
                self.pilot.aim(np.array(goal, float), self.time - self.goal_age, self.time)
            trouble = self.lookout.unseen("a", 3.0)
            sighting = self.lookout.latest["a"]
            self.command = (
                self.pilot.stop(trouble) if trouble else self.pilot.command(sighting, self.time)
            )
            self._move()
            track.append(self.position)
        return np.array(track)

    def _message(self):
        x, y, z = self.report(self.position)
        if self._is_gps:
            return messages.fix(self.time, *DATUM.to_geodetic(x, y), DATUM.altitude + z)
        message = messages.pose(self.time, (0, 0))
        message.pose = drones.pose(np.array([x, y, z]), self.fleet.headings[0])
        return message

    def _move(self):
        moved = self.fleet.moved(self._limits.applied_to(self.command[None]), STEP, self.wind)
        wanted = (
            self.command[:3]
            if self.takes_world_frame
            else (moved.positions[0] - self.position) / STEP
        )
        change = self._share * (wanted - self._velocity)
        if self._share < 1:  # it also cannot exceed 4 m/s²
            change /= max(np.linalg.norm(change) / (4 * STEP), 1)
        self._velocity += change
        position = np.maximum(
            self.position + STEP * self._velocity, [-math.inf, -math.inf, self.floor]
        )
        self.fleet = Fleet(position[None], moved.headings)


@pytest.mark.parametrize("heading", [0, 2, -3])
@pytest.mark.parametrize("changes", [{}, GPS], ids=["pose", "fix"])
@pytest.mark.parametrize(("lag", "noise"), [(0, 0), (1, 0.3)])
def test_a_sound_drone_is_never_stopped_with_a_heading_or_without(changes, heading, lag, noise):
    flight = Flight(changes, heading=heading, lag=lag, noise=noise)
    random = np.random.default_rng(abs(heading))
    for seconds in random.uniform(1, 8, 25):
        flight.fly([*random.uniform(-130, 130, 2), 50], seconds)
        assert not flight.pilot.trouble or flight.pilot.conduct == "creeps ahead"
    flight.fly((100, -80, 60), 45)
    assert math.dist(flight.position, (100, -80, 60)) < 4


def test_a_frozen_pose_with_fresh_stamps_stops_it_until_the_pose_moves():
    flight = Flight()
    *_, frozen = flight.fly((900, 0, 50), 5)
    sound, flight.report = flight.report, lambda _: frozen
    flight.fly((900, 0, 50), 60)
    assert "frozen" in flight.pilot.trouble
    assert not flight.command.any()
    assert flight.position[0] - frozen[0] < 15 * 3.5
    flight.report = sound
    flight.fly((900, 0, 50), 1)
    assert "leapt by" in flight.pilot.trouble
    flight.pilot.resume()
    assert flight.fly((900, 0, 50), 70)[-1, 0] > 890


def test_a_pose_that_was_frozen_from_the_start_stops_it_but_a_hover_does_not():
    flight = Flight()
    flight.fly((0, 0, 50), 60)
    assert not flight.pilot.trouble
    flight.report = lambda _: (0, 0, 50)
    assert flight.fly((900, 0, 50), 60)[-1, 0] < 15 * 9.5
    assert "frozen" in flight.pilot.trouble


@pytest.mark.parametrize("changes", [{}, GPS], ids=["pose", "fix"])
@pytest.mark.parametrize("goal", [(0, 120, 50), (-120, 10, 50), (60, -100, 50)])
def test_a_drone_that_takes_commands_in_the_world_frame_is_stopped_for_good(changes, goal):
    flight = Flight(FENCE | changes, heading=1.0)
    flight.takes_world_frame = True
    assert np.abs(flight.fly(goal, 90)[:, :2]).max() < 150
    assert "off its commands" in flight.pilot.trouble
    assert flight.pilot.is_stopped_for_good


def test_flying_away_beyond_the_fence_stops_it_but_coming_back_does_not():
    flight = Flight(FENCE, start=(400, 0, 50))
    flight.fly((0, 0, 50), 40)
    assert abs(flight.position[0]) < 1
    assert 150 < flight.fly((900, 0, 50), 60)[-1, 0] < 185
    assert "beyond the fence" in flight.pilot.trouble
    flight.pilot.resume()
    assert flight.fly((0, 0, 50), 30)[-1, 0] < 1


def test_a_home_that_moves_stops_it_at_the_leap_but_one_wild_pose_is_forgiven():
    flight = Flight(FENCE)
    flight.fly((140, 0, 50), 3)
    sound, flight.report = flight.report, lambda position: position - (300, 0, 0)
    flight.fly((140, 0, 50), STEP)
    assert not flight.command.any()
    moved, flight.report = flight.report, sound
    flight.fly((140, 0, 50), STEP)
    assert flight.command[0] == 15
    flight.report, before = moved, flight.position
    assert (flight.fly((140, 0, 50), 120) == before).all()
    assert "leapt by 297 m" in flight.pilot.trouble
    assert flight.pilot.is_stopped_for_good


def test_poses_that_come_in_a_burst_are_no_leap():
    leap = Leap(Limits(15, 1, 3))
    assert not any(leap(Sighting(t, np.array([x, 0, 50]))) for t, x in [(0, 0), (3, 3), (3.01, 45)])


def test_the_planner_can_tell_a_pose_that_froze_at_speed():
    flight = Flight()
    *_, frozen = flight.fly((900, 0, 50), 5)
    assert not flight.lookout.is_frozen("a")
    sound, flight.report = flight.report, lambda _: frozen
    flight.fly((900, 0, 50), 4)
    assert flight.lookout.is_frozen("a")
    flight.report = sound
    flight.fly((900, 0, 50), 1)
    assert not flight.lookout.is_frozen("a")


def test_a_goals_age_counts_from_its_stamp_and_an_old_one_displaces_no_fresh_one():
    flight = Flight()
    flight.goal_age = 60
    assert (flight.fly((900, 0, 50), 5) == (0, 0, 50)).all()
    assert "stamped 60.0 s ago" in flight.pilot.trouble
    flight.pilot.aim(np.array([900.0, 0, 50]), flight.time, flight.time)
    assert flight.fly((-900, 0, 50), 2)[-1, 0] == pytest.approx(30)


@pytest.mark.parametrize(
    ("changes", "height"), [({}, 50), (GPS, 50), ({"follower.min_altitude": 5}, 0)]
)
def test_on_the_ground_it_only_climbs_and_after_a_landing_it_is_not_dragged(changes, height):
    flight = Flight(changes, start=(10, 10, 0), noise=0.05)
    flight.floor = 0
    track = flight.fly((300, 10, height), 10)
    assert np.abs(track[track[:, 2] < 1.8, :2] - 10).max() < 1e-6
    assert track[-1, 0] > 60
    flight.fly(None, 4)
    flight.fleet = Fleet(flight.position[None] * [1, 1, 0], flight.fleet.headings)
    flight.fly(None, 2)
    flight.pilot.resume()
    flight.fly((300, 10, 0), STEP)
    assert not flight.command[:2].any()
    assert "on the ground" in flight.pilot.trouble


def test_with_a_low_least_altitude_it_climbs_before_it_leaves():
    track = Flight({"follower.min_altitude": 2}, start=(10, 10, 0)).fly((300, 10, 0), 10)
    assert np.abs(track[track[:, 2] < 1, :2] - 10).max() < 1e-6
    assert track[-1, 0] > 60


def test_a_pose_from_a_clock_that_is_ahead_is_steered_by_at_once():
    lookout = Lookout(small({"robots": ["a"], "use_sim_time": True}), warn=lambda text: None)
    for step in range(30):
        time = 100 + step * STEP
        lookout.advance(Moment(time, time))
        lookout.add(lookout.topics[0], messages.pose(time + 2, (1 + step, 1)))
    assert lookout.latest["a"].position[0] == 30


def test_a_first_fix_in_flight_is_not_taken_for_the_ground_once_it_has_been_lower():
    flight = Flight(GPS)
    for goal in (60, 0, 70), (0, 0, 30), (0, 0, 50), (100, 0, 50):
        assert math.dist(flight.fly(goal, 25)[-1], goal) < 1


def test_a_rover_whose_goals_are_level_drives():
    assert Flight(start=(10, 10, 0)).fly((100, 10, 0), 15)[-1, 0] > 99


@pytest.mark.parametrize("changes", [{}, GPS], ids=["pose", "fix"])
def test_a_plane_circles_its_last_goal_and_circles_blindly_when_its_pose_is_lost(changes):
    flight = Flight(PLANE | changes)
    flight.wind[:2] = 6, 3
    flight.fly((300, 200, 50), 15)
    track = flight.fly(None, 80)
    np.testing.assert_allclose(np.abs(flat(track[-150:] - (300, 200, 0))), 108, rtol=0.1)
    assert "goal is stamped" in flight.pilot.trouble
    assert flight.pilot.conduct == "circles"
    flight.report = lambda _: track[-1]
    flight.fly((900, 0, 50), 4)
    assert flight.command == pytest.approx([23, 0, 0, -23 / 107.85], rel=1e-3)
    assert "frozen" in flight.pilot.trouble


def test_a_plane_on_the_runway_is_told_nothing():
    flight = Flight(PLANE, start=(10, 10, 0))
    flight.report = lambda _: (10, 10, 0)
    flight.fly((300, 200, 50), 20)
    assert not flight.command.any()
    assert flight.pilot.is_silent


@pytest.mark.parametrize("kind", ["tf", "PoseStamped"])
def test_tf_places_a_drone_by_its_sensors_frame_or_its_poses(kind):
    parameters = small({"robots": ["a"], "use_sim_time": True, "inputs.pose.type": kind})
    lookout, (tf, _) = Lookout(parameters, pytest.fail), transform_topics(parameters)
    lookout.pipeline.pairing.listen_to_tf(TransformTree)
    for time in np.arange(100, 104, STEP):
        lookout.advance(Moment(time, time))
        place = drones.pose(np.array([20, 5 * (time - 100), 30]), heading=1.0)
        transform = SimpleNamespace(translation=place.position, rotation=place.orientation)
        stamped = SimpleNamespace(
            header=messages.header(time, "map"), child_frame_id="body", transform=transform
        )
        lookout.add(tf, SimpleNamespace(transforms=[stamped]))
        if kind != "tf" or time == 100:
            lookout.add(lookout.topics[0], messages.pose(time, (0, 0), "body"))
        lookout.tick()
    assert lookout.latest["a"].position == pytest.approx([20, 19, 30])
    assert lookout.latest["a"].heading is None
    assert lookout.latest["a"].direction == pytest.approx(math.pi / 2)
