"""When goals are sent, and when that stops, against a scripted peer."""

import math

import pytest
from pymavlink.dialects.v20 import ardupilotmega as mavlink

from support.scripted_peer import KINDS, ScriptedPeer, Wire, place_of


def assert_stays_stopped(flight, why, mend=lambda: None):
    """No more goals go, even once all is well again, until it is enabled."""
    flight.run(0.05)  # the peer reads what was under way
    sent = len(flight.peer.goals)
    assert flight.status()["steering"] == "stopped"
    mend()
    flight.run(15)
    assert len(flight.peer.goals) == sent
    assert why in flight.status()["warning"]
    assert flight.bridge.enable(True) == (True, "a: steering")
    flight.run(3)
    assert len(flight.peer.goals) > sent + 2
    assert flight.status()["warning"] == ""


@pytest.mark.parametrize("kind", KINDS)
def test_goals_go_only_while_enabled_and_are_flown(field, kind):
    is_plane = kind.endswith("plane")
    flight = field(ScriptedPeer(Wire(), kind, system=7))
    flight.goal, flight.drift, peer = (120, -80, 60), 0, flight.peer
    flight.run(10)
    assert not peer.goals
    assert flight.status()["warning"] == ""
    assert flight.bridge.enable(True) == (True, "a: steering")
    flight.run(16)
    assert peer.position == pytest.approx(flight.goal, abs=0.02)
    (goal,) = peer.goals
    assert (goal.get_srcSystem(), goal.get_srcComponent()) == (7, 191)
    assert (goal.frame, goal.param1) == (mavlink.MAV_FRAME_GLOBAL, 15)
    assert goal.param3 == pytest.approx(2 * 15 / 0.4 * is_plane)
    assert math.isnan(goal.param4)
    assert flight.bridge.enable(False) == (True, "a: off")
    flight.goal = 0, 0, 60
    flight.run(5)
    assert len(peer.goals) == flight.status()["goals_sent"] == 1


HINDRANCES = [
    ("is_armed", False, "not armed"),
    ("mode", 6, "mode RTL"),
    ("state", mavlink.MAV_STATE_CRITICAL, "failsafe"),
    ("state", mavlink.MAV_STATE_STANDBY, "not airborne"),
    ("landed_state", mavlink.MAV_LANDED_STATE_TAKEOFF, "not airborne"),
    ("landed_state", mavlink.MAV_LANDED_STATE_ON_GROUND, "not airborne"),
    ("fix_type", 1, "no GPS fix"),
    ("muted", {"GLOBAL_POSITION_INT"}, "position"),
    ("muted", {"HEARTBEAT"}, "link is lost"),
]


@pytest.mark.parametrize(("name", "value", "why"), HINDRANCES)
def test_a_hindrance_delays_the_start_and_ends_the_steering(field, name, value, why):
    flight = field()
    peer, usual = flight.peer, getattr(flight.peer, name)
    setattr(peer, name, value)
    flight.run(4)
    flight.goal = 50, 50, 50
    flight.bridge.enable(True)
    flight.run(6)
    assert not peer.goals
    assert flight.status()["steering"] == "waiting"
    assert why in flight.status()["warning"]
    setattr(peer, name, usual)
    flight.until(lambda: len(peer.goals) > 2)
    setattr(peer, name, value)
    flight.run(4)
    assert_stays_stopped(flight, why, mend=lambda: setattr(peer, name, usual))


@pytest.mark.parametrize(("height", "is_steered"), [(1, False), (30, True)])
def test_without_a_landed_state_the_height_tells(field, height, is_steered):
    peer = ScriptedPeer(Wire(), "PX4 copter", position=(0, 0, height))
    peer.muted = {"EXTENDED_SYS_STATE"}
    flight = field(peer)
    flight.goal = 50, 50, 50
    flight.bridge.enable(True)
    flight.run(3)
    assert bool(peer.goals) == is_steered


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("phase", [0.0, 0.2, 0.4, 0.45])
def test_no_goal_follows_the_heartbeat_of_a_takeover_however_short(field, kind, phase):
    flight = field(ScriptedPeer(Wire(), kind)).steer()
    flight.run(phase)
    peer, sent = flight.peer, flight.status()["goals_sent"]
    for mode in peer.pilots_mode, peer.guided_mode:
        peer.mode = mode
        peer.tell("HEARTBEAT")
    flight.run(1)
    assert len(peer.goals) == sent
    assert_stays_stopped(flight, "the pilot")


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shift", [(0, 30, 0), (0, 0, 10)])
def test_a_target_that_the_pilot_gives_is_never_overwritten(field, kind, shift):
    flight = field(ScriptedPeer(Wire(), kind)).steer()
    flight.peer.target = pilots = flight.peer.target + shift
    flight.run(2)
    assert flight.peer.target is pilots
    assert_stays_stopped(flight, "another target")


def test_a_goal_that_crosses_a_takeover_is_put_down_to_the_pilot(field):
    flight = field().steer()
    peer = flight.peer
    peer.mode, peer.answer, peer.muted = peer.pilots_mode, mavlink.MAV_RESULT_DENIED, {"HEARTBEAT"}
    flight.until(lambda: "DENIED" in flight.status()["warning"])
    peer.muted = set()
    flight.run(1.5)
    assert "in mode LOITER" in flight.status()["warning"]


def test_an_answer_to_a_ground_stations_goal_stops_ours(field):
    flight = field().steer()
    answer = mavlink.MAV_CMD_DO_REPOSITION, mavlink.MAV_RESULT_ACCEPTED, 0, 0, 255, 190
    flight.peer.send(mavlink.MAVLink_command_ack_message(*answer))
    assert_stays_stopped(flight, "another target")


def test_a_copter_that_drops_its_target_gets_no_other(field):
    flight = field().steer()
    flight.peer.target, sent = None, len(flight.peer.goals)
    flight.run(4)
    assert len(flight.peer.goals) == sent
    assert_stays_stopped(flight, "no longer reports our goal")


@pytest.mark.parametrize(
    ("kind", "answer", "why"),
    [
        ("ArduPilot copter", mavlink.MAV_RESULT_FAILED, "refused a goal as FAILED"),
        ("ArduPilot plane", mavlink.MAV_RESULT_DENIED, "refused a goal as DENIED"),
        ("ArduPilot copter", None, "has not taken a goal"),
        ("PX4 copter", mavlink.MAV_RESULT_ACCEPTED, "has not taken a goal"),
    ],
)
def test_a_goal_that_is_not_taken_stops_the_steering(field, kind, answer, why):
    flight = field(ScriptedPeer(Wire(), kind)).steer()
    peer = flight.peer
    peer.takes_goals, peer.answer, flight.goal = False, answer, (900, 0, 60)
    flight.run(4)
    assert_stays_stopped(flight, why, lambda: vars(peer).update(takes_goals=True, answer=0))


def test_a_px4_that_says_unsupported_and_yet_moves_is_steered(field):
    peer = ScriptedPeer(Wire(), "PX4 plane")
    peer.answer = mavlink.MAV_RESULT_UNSUPPORTED
    flight = field(peer).steer()
    flight.goal = -100, 0, 70
    flight.run(10)
    assert flight.status()["steering"] == "steering"
    assert peer.target == pytest.approx(flight.goal, abs=0.3)


def test_an_ardupilot_that_echoes_nothing_is_steered_by_its_answers(field):
    peer = ScriptedPeer(Wire())
    peer.muted = {"POSITION_TARGET_GLOBAL_INT"}
    flight = field(peer).steer()
    flight.run(10)
    assert flight.status()["steering"] == "steering"


@pytest.mark.parametrize("phase", [0, 0.3, 0.6, 0.9])
def test_a_short_dropout_is_ridden_out_and_a_cut_is_not(field, phase):
    flight = field().steer()
    flight.run(phase)
    wire = flight.peer.wire
    for wire.is_cut, flight.goal in (True, (0, 0, 60)), (False, (0, 90, 60)):
        flight.run(1.5)
    flight.run(2)
    assert flight.peer.target == pytest.approx(flight.goal, abs=0.3)
    wire.is_cut = True
    flight.run(5)
    assert "link is lost" in flight.status()["warning"]
    assert_stays_stopped(flight, "link is lost", lambda: setattr(wire, "is_cut", False))


def test_a_link_that_is_lost_before_the_start_needs_enabling_again(field):
    flight = field()
    flight.peer.is_armed, flight.goal = False, (50, 0, 50)
    flight.run(2)
    flight.bridge.enable(True)
    flight.peer.wire.is_cut, flight.peer.is_armed = True, True
    flight.run(5)
    assert_stays_stopped(flight, "link is lost", lambda: setattr(flight.peer.wire, "is_cut", False))


def test_a_leap_of_the_position_stops_the_steering(field):
    flight = field().steer()
    flight.peer.position += 300, 0, 0
    flight.run(0.5)
    assert_stays_stopped(flight, "leapt by 30")


def test_one_vehicles_takeover_leaves_the_other_steered(field):
    wire = Wire()
    flight = field(ScriptedPeer(wire), ScriptedPeer(wire, system=2)).steer()
    flight.peer.mode = flight.peer.pilots_mode
    flight.run(2)
    assert [flight.status(name)["steering"] for name in "ab"] == ["stopped", "steering"]


@pytest.mark.parametrize("age", [60, -60])
def test_a_goals_age_counts_from_its_stamp(field, age):
    flight = field()
    flight.bridge.enable(True)
    steering = flight.bridge.vehicles["a"].steering
    steering.offer((50, 0, 50), flight.time - age)
    flight.run(2)
    assert not flight.peer.goals
    assert "no goal is stamped within" in flight.status()["warning"]
    steering.offer((50, 0, 50), flight.time - 1)
    flight.run(10)
    assert len(flight.peer.goals) == 1


@pytest.mark.parametrize(
    ("goal", "why"),
    [
        ((math.nan, 0, 50), "it is [nan"),
        ((30e3, 0, 50), "over 10 km away"),
        ((9e6, 0, 50), "over 10 km away"),
        ((50, 0, 1e39), "1e+39"),
        ((50, 0, 0), "0 m above home"),
    ],
)
def test_a_senseless_goal_is_refused(field, goal, why):
    flight = field().steer()
    usual, flight.goal = flight.goal, goal
    assert_stays_stopped(flight, why, lambda: setattr(flight, "goal", usual))


@pytest.mark.parametrize("goal", [(510, 0, 60), (0, 0, 130)])
def test_a_goal_outside_the_fence_is_refused_whoever_sent_it(field, goal):
    fence = {"lower": [-500, -500], "upper": [500, 500], "heights": [20, 120]}
    flight = field(changes={"planner.fence": fence}).steer()
    usual, flight.goal = flight.goal, goal
    assert_stays_stopped(flight, "10.0 m outside the fence", lambda: setattr(flight, "goal", usual))


def test_a_vehicle_outside_the_fence_may_hold_but_not_go_further_out(field):
    flight = field(changes={"planner.fence.heights": [70, 120]})
    flight.bridge.enable(True)
    for height, state in (49, "steering"), (40, "stopped"):
        flight.goal = 0, 0, height
        flight.run(2)
        assert (flight.status()["steering"], round(flight.peer.target[2])) == (state, 49)


_HIGH_FENCE = {"lower": [-100, -100], "upper": [100, 100], "heights": [80, 120]}
_LOW_DATUM = {"datum": [47.32, 5.04, 0.0], "follower.min_altitude": 30}


@pytest.mark.parametrize(
    ("changes", "goal", "why"),
    [
        ({"planner.fence": _HIGH_FENCE}, (120, 0, 90), "20.0 m outside the fence"),
        (_LOW_DATUM, (10, 0, 120), "-125 m above home"),
    ],
    ids=["out through the side from under the fence", "underground despite a least altitude"],
)
def test_a_dangerous_first_goal_is_never_sent(field, changes, goal, why):
    flight = field(changes=changes)
    flight.goal = goal
    flight.bridge.enable(True)
    flight.run(2)
    assert why in flight.status()["warning"]
    assert not flight.peer.goals


def test_altitudes_count_from_the_datum_and_keep_above_the_floor(field):
    changes = {"datum": [47.32, 5.04, 292.0], "geoid_height": 47.0, "follower.min_altitude": -20}
    flight = field(changes=changes).steer()
    assert flight.peer.goals[-1].z == pytest.approx(245 + 60)
    flight.goal = 0, 0, -90
    flight.run(1)
    assert place_of(flight.peer.goals[-1])[2] == pytest.approx(-20)
