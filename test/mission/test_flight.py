import numpy as np
import pytest

from kfgp_ros.mission.patterns import starting_fleet
from kfgp_ros.mission.simulation import Simulation, SpeedGovernor
from kfgp_ros.mission.vehicles import Fleet, Limits, steer, time_to_meet, wrapped
from support.missions import cloud, least_distance, small


def flown(parameters, seconds):
    """As (drones, steps, 3)."""
    simulation, positions = Simulation(parameters), []
    while simulation.time < seconds:
        simulation.step()
        positions.append(simulation.fleet.positions)
    return np.stack(positions, axis=1)


def test_no_command_breaks_the_speed_turn_or_climb_limit():
    simulation, random = Simulation(small({"sim.flight": "commanded"})), np.random.default_rng(0)
    rates = []
    for _ in range(200):
        before, simulation.commands = simulation.fleet, random.normal(0, 30, (2, 4))
        simulation.step()
        step = simulation.fleet.positions - before.positions
        turn = wrapped(simulation.fleet.headings - before.headings)
        rates.append([np.hypot(step[:, 0], step[:, 1]), step[:, 2], turn])
    highest = 5 * np.abs(rates).max(axis=(0, 2))
    assert (highest <= np.array([15, 3, 1]) + 1e-9).all()
    np.testing.assert_allclose(highest, [15, 3, 1], rtol=0.01)


def test_a_command_is_in_the_drones_frame_and_flies_an_exact_arc():
    fleet = Fleet(np.zeros((2, 3)), np.full(2, np.pi / 2))
    after = fleet.moved(np.array([[10, 0, 1, 0.5], [0, 2, 0, 0]]), np.pi)
    expected = [[-20, 20, np.pi], [-2 * np.pi, 0, 0]]
    np.testing.assert_allclose(after.positions, expected, atol=1e-9)


@pytest.mark.parametrize("limits", [Limits(15, 1, 3), Limits(20, 0.3, 3), Limits(2, 4, 2)], ids=str)
@pytest.mark.parametrize("delay", [0, 2])
def test_a_steered_drone_comes_to_rest_at_its_goal_within_the_swerve(limits, delay):
    random = np.random.default_rng(1)
    goals = random.uniform(-1, 1, (200, 3)) * [100, 100, 40] * random.random((200, 1))
    fleet = Fleet(np.zeros((200, 3)), random.uniform(-np.pi, np.pi, 200))
    across = goals[:, 1::-1] * [-1, 1] / np.hypot(goals[:, :1], goals[:, 1:2])
    under_way = [np.zeros((200, 4))] * delay
    for _ in range(500):
        under_way.append(steer(fleet, goals, limits))
        fleet = fleet.moved(under_way.pop(0), 0.2)
        assert np.abs((fleet.positions[:, :2] * across).sum(axis=1)).max() < limits.swerve
    np.testing.assert_allclose(fleet.positions, goals, atol=0.02 * limits.speed)
    np.testing.assert_allclose(steer(fleet, goals, limits), 0, atol=1e-6)


def test_the_time_to_meet_a_drifting_point():
    offsets, limits = (
        np.array([[100, 0, 0], [-100, 0, 0], [0, 80, 0], [0, 0, 30]]),
        Limits(10, 1, 3),
    )
    times = time_to_meet(offsets, np.array([6, 0, 0]), limits)
    np.testing.assert_allclose(times, [25, 6.25, 10, 10])
    times = time_to_meet(offsets[:3], np.array([15, 0, 0]), limits)
    np.testing.assert_allclose(times, [np.inf, 4, np.inf])


@pytest.mark.parametrize(("flight", "seconds"), [("lawnmower", 100), ("random_walk", 500)])
@pytest.mark.parametrize("follow", ["none", "wind"])
def test_a_pattern_covers_the_grid_and_keeps_to_it(flight, seconds, follow):
    changes = {"sim.flight": flight, "grid.follow": follow, "model.wind": [4, 0]}
    positions = flown(small(changes), seconds)[..., :2]
    if follow == "wind":
        positions[..., 0] -= 4 * np.arange(1, positions.shape[1] + 1) / 5
    x, y = positions.reshape(-1, 2).T
    assert np.abs(x - 200).max() < 220
    assert np.abs(y - 150).max() < 170
    assert np.histogram2d(x, y, [4, 3], [[0, 400], [0, 300]])[0].all()


def test_a_lawnmower_sweeps_a_volume_layer_by_layer():
    volume = {"origin": [0, 0, 700], "size": [160, 160, 240], "follow": "none"}
    heights = flown(cloud({"grid": volume, "sim.flight": "lawnmower"}), 150)[..., 2]
    assert heights.min() == pytest.approx(760, abs=5)
    assert heights.max() == pytest.approx(880, abs=5)


@pytest.mark.parametrize("count", [2, 16, 17, 100])
def test_any_number_of_drones_start_apart_and_inside_the_grid(count):
    fleet = starting_fleet(cloud({"robots": [f"d{index}" for index in range(count)]}))
    assert least_distance(fleet.positions[:, None]) > 50
    assert np.abs(fleet.positions - [0, 0, 800]).max() <= 500


def test_a_simulation_without_robots_is_refused():
    with pytest.raises(ValueError, match="robots is empty"):
        Simulation(small({"robots": []}))


def test_the_brake_holds_to_real_time_only_while_a_program_lags():
    governor = SpeedGovernor(step=0.2)
    assert governor.allows_step(0, real_time=50.0)
    governor.expect("follower", by=10)
    governor.expect("estimator", by=20)
    assert governor.allows_step(9.8, 50.01)
    assert not governor.allows_step(10, 50.2)
    assert governor.allows_step(10, 50.22)
    governor.expect("follower", by=11)
    assert governor.allows_step(10.2, 50.23)
