import json

import numpy as np
import pytest
from shapely.geometry import LineString, Point

from kfgp_ros.mission.airspace import Airspace
from kfgp_ros.mission.fence import Fence
from kfgp_ros.mission.outline import flat
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.simulation import Simulation
from kfgp_ros.mission.vehicles import Fleet
from support import fences
from support.fences import BORDER, WALL, plan, poly, saved
from support.missions import least_distance, small, unknown_around

SQUARE = [(0, 0), (200, 0), (200, 200), (0, 200)]
PLACES = np.random.default_rng(0).uniform(-50, 450, (400, 2))


def depths(parameters, places=PLACES):
    return Fence.from_parameters(small(parameters)).depths(flat(np.array(places, float)))


def test_a_plan_allows_what_its_zones_allow(tmp_path):
    allowed = fences.allowed()
    expected = [
        allowed.boundary.distance(point) * (1 if allowed.contains(point) else -1)
        for point in map(Point, PLACES)
    ]
    found = depths(saved(tmp_path, plan()))
    np.testing.assert_allclose(found, expected, atol=0.15)
    assert (found <= np.array(expected) + 0.01).all()


def test_zones_to_stay_in_all_hold_and_so_does_the_box(tmp_path):
    file = saved(tmp_path, plan([SQUARE], [], [((200, 100), 120, True)]))
    boxed = {**file, "planner.fence": {"lower": [0, 50], "upper": [900, 900]}}
    places = [(150, 100), (50, 100), (250, 100), (190, 30)]
    assert list(depths(file, places) > 0) == [True, False, False, True]
    assert list(depths(boxed, places) > 0) == [True, False, False, False]


def test_a_survey_bounds_a_plan_without_a_border_and_keep_out_zones_may_stand_alone(tmp_path):
    content, places = plan([], [WALL], []), [(50, 50), (140, 50), (5000, 50)]
    assert list(depths(saved(tmp_path, content), places) > 0) == [True, False, True]
    borders, holes = Fence.from_parameters(small(saved(tmp_path, content))).rings()
    assert (len(borders), len(holes)) == (0, 1)
    following = small({**saved(tmp_path, content), "grid.follow": "tracks"})
    assert Airspace.from_parameters(following).fenced(np.array([5000.0, 50, 0]))[0] < 400
    survey = {"type": "ComplexItem", "complexItemType": "survey", "polygon": fences.degrees(SQUARE)}
    content["mission"]["items"] = [{"type": "SimpleItem"}, survey]
    assert list(depths(saved(tmp_path, content), places) > 0) == [True, False, False]


@pytest.mark.parametrize(
    "resaved",
    [
        lambda text: text.encode(),
        lambda text: text.replace(".", ",").encode(),
        lambda text: text.replace(" ", ",").replace("\r", "").encode("utf-8-sig"),
        lambda text: text.replace(" ", "\t").encode("utf-16"),
        lambda text: "\n\n".join(text.splitlines()[-2:0:-1]).encode(),
    ],
)
def test_a_poly_file_is_the_same_polygon_however_it_was_saved(tmp_path, resaved):
    expected, file = depths(saved(tmp_path, plan([BORDER], [], []))), saved(tmp_path, "")
    (tmp_path / "fence.poly").write_bytes(resaved(poly(BORDER)))
    np.testing.assert_allclose(depths(file), expected, atol=1e-6)


def changed(old, new):
    return json.loads(json.dumps(plan()).replace(old, new))


REFUSED = [
    (plan([[(0, 0), (200, 200), (200, 0), (0, 200)]]), "polygon 1 crosses itself"),
    (poly([(0, 0), (200, 200), (200, 0), (0, 200)]), "the polygon crosses itself"),
    (poly([(0, 0), (900, 0), (900, 12), (0, 12)]), "leaves no room to turn"),
    (poly(BORDER)[:-60], "may be cut short"),
    (poly([(0, 0), (900, 0)]), "fewer than three corners"),
    ("#saved by Mission Planner\n", "fewer than three corners"),
    ("47.4 8.5\n47.5 north\n", "line 2 is '47.5 north'"),
    ("47.4 8.5\n147.5 8.5\n", "line 2 .* not a latitude"),
    ("8.55 47.4\n8.56 47.4\n8.56 47.5\n", "over 200 km from datum"),
    ("-47.0 -171.4\n-47.0 -171.5\n-47.1 -171.5\n", "over 200 km from datum"),
    (poly([(x, x * x) for x in np.linspace(0, 30, 2000)]), "2001 corners"),
    (plan([SQUARE, np.add(SQUARE, 500)]), "with polygon 2, no place is left"),
    (plan([], [], []), "no fence and no survey"),
    ([1, 2], "not laid out as"),
    (changed('"inclusion": false', '"inclusion": "false"'), "not true or false"),
    (changed('"radius": 30', '"radius": NaN'), "radius of circle 1"),
    (changed('"center"', '"centre"'), "has no 'center'"),
]


@pytest.mark.parametrize(("content", "cause"), REFUSED, ids=[cause for _, cause in REFUSED])
def test_a_bad_file_is_refused_by_name(tmp_path, content, cause):
    with pytest.raises(ValueError, match=rf"planner.fence.file is .*fence.p.*{cause}"):
        Planner(small(saved(tmp_path, content)))


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"datum": None}, r"datum is not set.*47\.40000, 8\.55000"),
        ({"follower.min_speed": 10, "follower.max_speed": 23}, "no room to turn.* 332 m across"),
        ({"planner.fence.file": "fence.kml"}, "must be QGroundControl's"),
        ({"planner.fence.heights": [120, 30]}, "no height to fly at"),
        ({"planner.fence.heights": [0, 30], "follower.min_altitude": 40}, "above the fence's top"),
        ({"planner.fence": {"lower": [900, 0], "upper": [990, 90]}}, "outside the fence's box"),
    ],
)
def test_a_fence_that_cannot_be_flown_is_refused_by_name(tmp_path, changes, cause):
    with pytest.raises(ValueError, match=cause):
        Planner(small(saved(tmp_path, plan())).changed(changes))


def flown(parameters, outlook_at, seconds, start=None):
    """Tracks as (drones, steps, 3), and each leg's two ends."""
    parameters = parameters.changed({"sim.flight": "commanded"})
    simulation, planner, tracks, legs = Simulation(parameters), Planner(parameters), [], []
    if start:
        simulation.fleet = Fleet(np.array([start], float), np.zeros(1))
    for step in range(5 * seconds):
        if step % 5 == 0:
            goals = planner.goals(outlook_at(simulation.time), simulation.fleet, simulation.time)
            legs += zip(simulation.fleet.positions, goals, strict=True)
        simulation.steer(goals, 0.0)
        simulation.step()
        tracks.append(simulation.fleet.positions)
    return np.stack(tracks, axis=1), np.array(legs)


@pytest.mark.parametrize(("seed", "follow"), [(0, "none"), (1, "wind"), (2, "tracks")])
def test_whatever_the_map_no_leg_or_track_crosses_the_fence(tmp_path, seed, follow):
    changes = {"robots": list("abc"), "planner.fence.heights": [60, 90], "grid.follow": follow}
    parameters = small({**saved(tmp_path, plan()), **changes, "model.wind": [2 * seed, -seed]})
    spots = np.random.default_rng(seed).uniform(0, [400, 300], (12, 3, 2))
    tracks, legs = flown(
        parameters, lambda t: unknown_around(parameters, *spots[int(t) // 10], time=t), 120
    )
    allowed = fences.allowed()
    assert all(allowed.contains(LineString(line[:, :2])) for line in tracks)
    assert all(allowed.covers(LineString(leg[:, :2]).buffer(1e-6)) for leg in legs)
    assert least_distance(tracks) >= 30
    assert ((legs[:, 1, 2] >= 60) & (legs[:, 1, 2] <= 90)).all()
    assert np.linalg.norm(np.diff(tracks, axis=1), axis=2).sum(axis=1).min() > 500


@pytest.mark.parametrize("start", [(60, 40, 50), (-80, 40, 50), (140, 60, 50)], ids=str)
def test_a_drone_comes_inside_and_goes_round_the_wall_to_what_it_hides(tmp_path, start):
    parameters = small({**saved(tmp_path, plan()), "robots": ["a"]})
    (track,), _ = flown(
        parameters, lambda t: unknown_around(parameters, (220, 40), time=t), 70, start
    )
    assert np.linalg.norm(track[:, :2] - (220, 40), axis=1).min() < 30
    is_inside = [fences.allowed().contains(Point(place)) for place in track]
    assert all(is_inside[is_inside.index(True) :])


def test_no_way_leads_into_a_part_that_is_cut_off(tmp_path):
    wall = [(130, -20), (160, -20), (160, 320), (130, 320)]
    airspace = Airspace.from_parameters(small(saved(tmp_path, plan(outside=[wall]))))
    assert not len(airspace.route(np.array([50.0, 50, 0]), np.array([200.0, 50, 0])))
