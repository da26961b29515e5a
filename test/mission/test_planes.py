import numpy as np
import pytest
from shapely.geometry import LineString, Point

from kfgp_ros.mission.loop import fly
from kfgp_ros.mission.motion import AirFit, Odometer
from kfgp_ros.mission.outline import flat, raised
from kfgp_ros.mission.patterns import starting_fleet
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.simulation import Simulation
from kfgp_ros.mission.vehicles import Fleet, Limits, wrapped
from support import fences
from support.missions import cloud, least_distance, positions_of, small, unknown_around
from support.planes import GuidedPlane

PLANES = {"follower": {"min_speed": 15, "max_speed": 23}}
SCALE = 5
WIDE = {"grid.size": [2000, 1500], "grid.resolution": 50, "model.space.length_scale": [150, 150]}


def guided(parameters, wind, seed, seconds=100, after=50, silent_from=None, age=0):
    """Tracks (planes, steps, 3) and goals. Poses are `age` half seconds old.

    The map changes often, a fifth of the goals are lost, and at last they stop.
    """
    random, planner = np.random.default_rng(seed), Planner(parameters)
    starts, radius = starting_fleet(parameters).positions, planner.limits.radius
    planes = [GuidedPlane(start, np.pi / 2, wind, radius) for start in starts]
    odometers, tracks, sent, heard = [Odometer() for _ in planes], [], [], []
    for step in range(2 * (seconds + after)):
        time, places = step / 2, np.array([[*plane.place, 50] for plane in planes])
        tracks.append(places)
        seen = places + random.normal(0, 0.2, places.shape)
        motions = tuple(each.add(time, z) for each, z in zip(odometers, flat(seen), strict=True))
        heard.append(Fleet(seen, 0 * seen[:, 0], motions))
        fleet = heard[max(step - age, 0)]
        if step % 40 == 0:
            spots = random.uniform([-100, -100], [2100, 1600], (3, 2))
        if step % 2 == 0 and time < seconds and all(fleet.motions):
            outlook = unknown_around(parameters, *spots, time=time, radius=200)
            silent = [0] * (time >= (silent_from or np.inf))
            goals = planner.goals(outlook, fleet, time, silent)
            sent += list(goals)
            for index, (plane, goal) in enumerate(zip(planes, goals, strict=True)):
                if index not in silent and random.random() > 0.2:
                    plane.send(goal)
        for plane in planes:
            plane.fly(0.5)
    return np.stack(tracks, axis=1), sent


@pytest.mark.parametrize(("seed", "wind"), [(0, (8.5, 3)), (1, (-5, -8))])
def test_autopilots_keep_the_fence_and_apart_in_an_untold_wind_and_when_goals_stop(
    tmp_path, seed, wind
):
    fence = fences.saved(tmp_path, fences.plan(scale=SCALE))
    parameters = small({**PLANES, **WIDE, **fence, "robots": list("abc")})
    tracks, goals = guided(parameters, wind, seed, silent_from=50, age=3 * seed)
    allowed, radius = fences.allowed(SCALE), Limits.from_parameters(parameters).radius
    assert all(allowed.contains(LineString(track[:, :2])) for track in tracks)
    assert all(allowed.contains(Point(goal[:2]).buffer(1.15 * radius)) for goal in goals)
    assert least_distance(tracks) >= 30
    assert np.ptp(goals[1::3], axis=0).max() > 4 * radius


def test_a_plane_finds_its_way_round_a_wall(tmp_path):
    fence = fences.saved(tmp_path, fences.plan(scale=SCALE))
    parameters = small({**PLANES, **WIDE, **fence, "robots": ["a"], "sim.flight": "commanded"})
    simulation, planner, track = Simulation(parameters), Planner(parameters), []
    simulation.fleet = Fleet(np.array([[300.0, 300, 50]]), np.zeros(1), (None,))
    outlook = unknown_around(parameters, (1100, 300), radius=100)
    while simulation.time < 130 and (not track or np.hypot(*track[-1] - (1100, 300)) > 100):
        if len(track) % 5 == 0:
            goals = planner.goals(outlook, simulation.fleet, simulation.time)
        simulation.steer(goals, simulation.limits.radius)
        simulation.step()
        track.append(simulation.fleet.positions[0, :2])
    assert simulation.time < 130
    assert fences.allowed(SCALE).contains(LineString(track))


def test_without_a_map_planes_keep_their_circles():
    parameters = small({**PLANES, **WIDE, "sim.flight": "commanded", "sim.wind": [6, 0]})
    simulation, planner, goals, places = Simulation(parameters), Planner(parameters), [], []
    while simulation.time < 80:
        simulation.step()
        if all(simulation.fleet.motions):
            if len(places) % 10 == 0:
                goals.append(planner.goals(None, simulation.fleet, simulation.time))
            simulation.steer(goals[-1], simulation.limits.radius)
            places.append(flat(simulation.fleet.positions - goals[-1]))
    np.testing.assert_array_equal(goals, [goals[0]] * len(goals))
    np.testing.assert_allclose(np.abs(places[-150:]), 108, rtol=0.1)
    assert (wrapped(np.diff(np.angle(places[-150:]), axis=0)) < 0).all()
    assert not planner.cornered


def test_a_gale_leaves_no_clear_way_and_the_planner_says_so():
    fence = {"planner.fence": {"lower": [0, 0], "upper": [2000, 1500]}}
    changes = {**PLANES, **WIDE, **fence, "sim.flight": "commanded", "model.wind": [40, 0]}
    simulation, planner = Simulation(small(changes)), Planner(small(changes))
    while simulation.time < 25:
        simulation.step()
    goals = planner.goals(None, simulation.fleet, simulation.time)
    assert set(planner.cornered) == {0, 1}
    assert (goals[:, 0] < 2000 - 108).all()


def test_a_simulated_plane_cannot_stop_slide_or_bank_steeply_and_drifts():
    simulation = Simulation(small({**PLANES, "sim.flight": "commanded", "sim.wind": [5, 0]}))
    for command, speed, turn in ([0, 9, 0, 0], 15, 0), ([99, 0, 0, 9], 23, 9.81 / 23):
        for _ in range(40):
            before, simulation.commands = simulation.fleet, np.array([command] * 2, float)
            simulation.step()
        through_air = 5 * flat(simulation.fleet.positions - before.positions) - 5
        np.testing.assert_allclose(np.abs(through_air), speed, rtol=1e-3)
        turned = 5 * wrapped(simulation.fleet.headings - before.headings)
        np.testing.assert_allclose(turned, turn, atol=1e-3)
        np.testing.assert_allclose(wrapped(np.angle(through_air) - before.headings), 0, atol=0.05)


@pytest.mark.parametrize("rate", [1, 4, 50])
def test_the_course_the_wind_and_the_airspeed_come_from_positions_alone(rate):
    odometer, fit, wind = Odometer(), AirFit(), 6 - 4j
    for time in np.arange(0, 40, 1 / rate):
        if motion := odometer.add(time, wind * time + 100 * np.exp(0.21j * time)):
            fit.add(time, motion.velocity)
    assert motion.velocity == pytest.approx(wind + 21j * np.exp(0.21j * time), abs=1)
    assert fit.fitted(0j, 30.0) == pytest.approx((wind, 21), abs=0.4)
    assert AirFit().fitted(3j, 30.0) == pytest.approx((3j, 30))
    assert [odometer.add(50 + step, 5j) for step in range(3)] == [None] * 3


def test_a_fix_that_is_repeated_until_the_next_gives_a_steady_course():
    odometer = Odometer()
    motions = [odometer.add(step / 5, 20j * (step // 5)) for step in range(40)]
    assert {motion.velocity for motion in motions[5:]} == {20j}


def test_planes_outline_the_cloud_and_climb_in_a_volume():
    quick = {"memory.max_locations": 100, "grid.rate": 0.25, "sim.sample_rate": 1}
    parameters = cloud({**quick, **PLANES, "sim.duration": 180, "sim.cloud.base": [50, -50, 700]})
    recording = fly(parameters, 0.1)
    assert recording.score(2e-4).overlap > 0.55
    assert least_distance(positions_of(recording)) >= 30

    volume = {"grid": {"origin": [0, 0, 0], "size": [800, 800, 200], "resolution": 40}}
    parameters = small({**PLANES, **volume, "model.space.length_scale": [80, 80, 40]})
    odometer = Odometer()
    *_, motion = (odometer.add(time, 23 * time + 400j) for time in (0, 1, 2))
    fleet = Fleet(raised(np.array([46 + 400j]), 60.0), np.zeros(1), (motion,))
    (goal,) = Planner(parameters).goals(
        unknown_around(parameters, (400, 400, 120), radius=70), fleet, 2
    )
    assert goal[2] >= 100


def test_planes_fly_the_lawnmower_too():
    simulation, places = Simulation(small({**PLANES, **WIDE, "sim.flight": "lawnmower"})), []
    while simulation.time < 300:
        simulation.step()
        places += list(simulation.fleet.positions)
    x, y, _ = np.transpose(places)
    assert np.histogram2d(x, y, [4, 3], [[0, 2000], [0, 1500]])[0].all()
