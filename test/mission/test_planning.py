import numpy as np
import pytest

from kfgp_ros.core import Grid
from kfgp_ros.core.maps.field_map import FieldMap
from kfgp_ros.mission.airspace import Airspace
from kfgp_ros.mission.outlook import Outlook
from kfgp_ros.mission.planning import Planner
from kfgp_ros.mission.vehicles import Fleet
from support.missions import least_distance, small, unknown_around


def fleet(*places, heading=0.0):
    return Fleet(np.array([[x, y, 50.0] for x, y in places]), np.full(len(places), heading))


def miss(start, goal, spot):
    """How far the spot lies from the straight leg."""
    return np.linalg.norm(np.linspace(start, goal, 200)[:, :2] - spot, axis=1).min()


@pytest.mark.parametrize("spot", [(350, 50), (50, 250), (200, 270)])
def test_a_drone_is_sent_where_the_variance_is_and_keeps_its_height(spot):
    drone = fleet((150, 100))
    (goal,) = Planner(small()).goals(unknown_around(small(), spot), drone, 0)
    assert miss(drone.positions[0], goal, spot) < 20
    assert goal[2] == 50


@pytest.mark.parametrize("separation", [0, 30])
def test_two_drones_share_the_work(separation):
    parameters, drones = small({"planner.separation": separation}), fleet((150, 100), (150, 200))
    spots = (290, 110), (370, 270)
    goals = Planner(parameters).goals(unknown_around(parameters, *spots), drones, 0)
    for start, goal, spot in zip(drones.positions, goals, spots, strict=True):
        assert miss(start, goal, spot) < 25
    # Alone, the second would have taken the first one's spot.
    alone = fleet((150, 200), heading=-0.5)
    (goal,) = Planner(parameters).goals(unknown_around(parameters, *spots), alone, 0)
    assert miss(alone.positions[0], goal, spots[0]) < 25


@pytest.mark.parametrize("age", [0, 4])
def test_a_goal_allows_for_drift_in_flight_and_since_the_map(age):
    parameters, wind = small({"model.wind": [0, 8], "grid.follow": "wind"}), np.array([0, 8, 0])
    drone, spot = fleet((50, 100)), (330, 110)
    (goal,) = Planner(parameters).goals(unknown_around(parameters, spot), drone, age)
    start = drone.positions[0]
    duration = np.linalg.norm(goal - start) / 15
    assert miss(start - wind * age, goal - wind * (age + duration), spot) < 15
    assert miss(start, goal, spot) > 100


def test_the_edge_mode_prefers_the_border_to_the_core_and_to_clear_air():
    parameters = small({"planner.mode": "edge", "threshold": 5})
    grid = Grid.from_parameters(parameters)
    radii = np.linalg.norm(grid.points - [250, 150], axis=1)
    field = Outlook(FieldMap(grid, 0, np.clip(5 + (90 - radii) / 5, 0, 10), np.ones(len(radii))))
    worth = Planner(parameters).worth(field)
    assert np.abs(radii[worth > worth.max() / 2] - 90).max() < 35
    (goal,) = Planner(parameters).goals(field, fleet((20, 150), heading=np.pi), 0)
    leg = np.linspace([20, 150], goal[:2], 100)
    assert np.mean(np.abs(np.linalg.norm(leg - [250, 150], axis=1) - 90) < 25) > 0.4


def test_in_a_volume_a_drone_changes_height():
    volume = {"origin": [0, 0, 0], "size": [400, 300, 200]}
    parameters = small({"model.space.length_scale": [40, 40, 40], "grid": volume})
    field = unknown_around(parameters, (300, 150, 150), radius=45)
    (goal,) = Planner(parameters).goals(field, fleet((50, 150)), 0)
    assert goal[2] > 120


@pytest.mark.parametrize("seed", range(20))
def test_whatever_the_map_legs_stay_apart_and_inside_the_fence(seed):
    random = np.random.default_rng(seed)
    fence = {"lower": [50, 20], "upper": [380, 250]}
    parameters = small({"planner.fence": fence, "model.wind": random.normal(0, 10, 2)})
    places = np.array([[90, 60], [200, 80], [320, 60], [120, 200], [280, 200]])
    drones = fleet(*places + random.uniform(-25, 25, (5, 2)), heading=random.uniform(-3, 3))
    field = unknown_around(parameters, random.uniform(0, 300, 2))
    goals = Planner(parameters).goals(field, drones, 1)
    assert (goals[:, :2] > fence["lower"]).all()
    assert (goals[:, :2] < fence["upper"]).all()
    anywhere_on_legs = drones.positions[:, None] + (goals - drones.positions)[:, None] * (
        random.random((5, 5000, 1)) ** 0.3
    )
    assert least_distance(anywhere_on_legs) >= 30


def test_drones_on_the_same_spot_part():
    field = unknown_around(small(), (350, 150))
    first, second = Planner(small()).goals(field, fleet((200, 150), (200, 150)), 0)
    assert np.linalg.norm(first - second) > 30


def test_a_drone_far_outside_comes_back_even_when_all_is_known():
    known = unknown_around(small(), (0, 0), radius=0)
    (goal,) = Planner(small()).goals(known, fleet((9000, -9000)), 0)
    assert np.abs(goal[:2] - [200, 150]).max() <= 200


@pytest.mark.parametrize(
    "fence",
    [{"lower": [0, 0]}, {"lower": [0, 0], "upper": [-50, 50]}, {"lower": [0], "upper": [10]}],
)
def test_a_fence_without_room_is_refused(fence):
    with pytest.raises(ValueError, match="corners of a box at least 15 m wide"):
        Airspace.from_parameters(small({"planner.fence": fence}))


def test_a_hold_stays_put_but_does_not_call_back_a_drone_that_its_pilot_has_flown_away():
    planner = Planner(small({}))
    for place, held in ((0, 0), (0, 0)), ((5, 0), (0, 0)), ((200, 0), (200, 0)):
        assert planner.goals(None, fleet(place), 0)[0, :2] == pytest.approx(held)


def test_the_edge_mode_needs_a_threshold():
    with pytest.raises(ValueError, match="needs `threshold`"):
        Planner(small({"planner.mode": "edge"}))


def test_a_stated_exceedance_overrules_the_mean_and_the_variance():
    parameters, drone = small({"planner.mode": "edge", "threshold": 5}), fleet((150, 100))
    grid = Grid.from_parameters(parameters)
    west, east = (np.linalg.norm(grid.points - [x, 250], axis=1) < 35 for x in (50, 350))
    field = FieldMap(grid, 0, 5.0 * west, np.ones(grid.cell_count))
    for outlook, x in (Outlook(field), 50), (Outlook(field, 0.5 * east), 350):
        (goal,) = Planner(parameters).goals(outlook, drone, 0)
        assert miss(drone.positions[0], goal, (x, 250)) < 35


def test_in_a_volume_the_exceedance_goes_to_the_likeliest_cell_of_its_column():
    field = FieldMap(Grid([0, 0, 0], [2, 1, 2], 1), 0, np.array([1.0, 0, 0, 3]), np.ones(4))
    chance = Outlook(field, np.array([0.5, 0.9])).chance(100 / 3)
    np.testing.assert_allclose(chance, [0.5, 0.043, 0.159, 0.9], atol=1e-3)
    with pytest.raises(ValueError, match="3 cells, but its grid 2 columns"):
        Outlook(field, np.zeros(3))


def test_a_grid_that_follows_the_tracks_does_not_lead_drones_away():
    far = unknown_around(small({"grid.origin": [300, 0]}), (650, 150))
    following, drone = small({"grid.follow": "tracks"}), fleet((350, 150))
    assert Planner(following).goals(far, drone, 0)[0, 0] < 400
    fenced = following.changed({"planner.fence": {"lower": [0, 0], "upper": [900, 300]}})
    assert Planner(fenced).goals(far, drone, 0)[0, 0] > 600


def test_a_grid_that_covers_only_the_start_does_not_hold_a_drone_there():
    young = small({"grid": {"origin": [198, 148], "size": [4, 4], "resolution": 1}})
    planner = Planner(small({"grid.follow": "tracks"}))
    (goal,) = planner.goals(unknown_around(young, (200, 150)), fleet((200, 150)), 0)
    assert goal == pytest.approx([260, 150, 50])


def test_the_edge_mode_looks_outside_the_border_and_not_where_a_drone_has_just_been():
    parameters = small({"planner.mode": "edge", "threshold": 5, "model.wind": [10, 0]})
    grid, planner = Grid.from_parameters(parameters), Planner(parameters)
    radii = np.linalg.norm(grid.points - [200, 150], axis=1)

    def worth_at(time):
        return planner.worth(Outlook(FieldMap(grid, time, 10.0 * (radii < 90), np.ones(300))))

    before = worth_at(0)
    # The rings are one cell wide and touch. A reading informs its neighbours, which spills worth
    # across the border: the ratio is 2.37, and would be 3.9 without that.
    assert before[(radii > 90) & (radii < 110)].mean() > 2.3 * before[abs(radii - 80) < 10].mean()
    planner.goals(unknown_around(parameters, (0, 0)), fleet((170, 250)), 0)
    change = worth_at(4) / before
    assert list(grid.points[change.argmin()]) == [210, 250]
    assert change.min() < 0.5
    planner.goals(unknown_around(parameters, (0, 0)), fleet((900, 900)), 100)
    np.testing.assert_allclose(worth_at(4), before)
