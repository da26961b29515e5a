"""Each world in the real Gazebo server."""

import re

import numpy as np
import pytest

from kfgp_ros.mission.patterns import starting_fleet
from kfgp_ros.nodes.launching.gazebo_paths import search_paths
from kfgp_ros.nodes.launching.plans import plan
from support.gazebo import needs, wait_for
from support.missions import ROOT, cloud

pytestmark = needs("gz")


def drones_in(gazebo, world):
    scene = gazebo.call(f"/world/{world}/scene/info", "Empty", "Scene")
    return set(re.findall(r'^model \{\s+name: "(\w+)"', scene, re.MULTILINE)) - {
        "ground",
        "plateau",
    }


def after(odometry, seconds):
    end = odometry().time + seconds
    wait_for(lambda: odometry().time >= end, f"{seconds} simulated seconds")
    return odometry()


@pytest.mark.parametrize(("world", "height"), [("sky", 800), ("quadrotors", 780.05)])
def test_a_drone_appears_climbs_holds_its_speed_and_turns(gazebo, world, height):
    gazebo.start(["gz", "sim", "-s", "-r", str(ROOT / "worlds" / f"{world}.sdf")])
    assert drones_in(gazebo, world) == {"drone_0", "drone_1", "drone_2"}
    flying, idle = gazebo.odometry("drone_1"), gazebo.odometry("drone_0")
    assert flying().frames == ("map", "drone_1/base_link")
    np.testing.assert_allclose(flying().position, [0, -250, height], atol=0.02)

    gazebo.command("drone_1", "linear {z: 3}", until=lambda: flying().position[2] > height + 8)
    gazebo.command("drone_1", "linear {x: 5}", until=lambda: flying().velocity[0] > 4.5)
    start, end = after(flying, 1), after(flying, 3)
    # It faces y.
    velocity = (end.position - start.position) / (end.time - start.time)
    np.testing.assert_allclose(velocity, [0, 5, 0], atol=0.25)
    assert end.position[2] > height + 4

    gazebo.command("drone_1", "angular {z: 0.5}", until=lambda: flying().velocity[0] < 0.5)
    start, end = flying(), after(flying, 2)
    turn = (end.heading - start.heading) % (2 * np.pi)
    assert turn / (end.time - start.time) == pytest.approx(0.5, rel=0.1)
    np.testing.assert_allclose(idle().position, [-1000 / 3, -250, height], atol=0.02)
    assert not gazebo.log.read_text()


def test_any_number_of_quadrotors_take_off_and_fall_without_their_rotors(gazebo):
    arguments = {"rotors": "true", "drones": "7", "headless": "true"}
    (command,) = plan("gazebo", arguments, ROOT, gazebo.folder).gazebo.commands.values()
    gazebo.start(command)
    robots = [f"drone_{index}" for index in range(7)]
    assert drones_in(gazebo, "quadrotors") == set(robots)
    last = gazebo.odometry("drone_6")
    place = starting_fleet(cloud({"robots": robots})).positions[-1]
    np.testing.assert_allclose(last().position[:2], place[:2], atol=0.02)
    gazebo.command("drone_6", "linear {z: 3}", until=lambda: last().position[2] > 785)
    switch = "topic", "-t", "/model/drone_6/enable", "-m", "gz.msgs.Boolean", "-p", "data: false"
    wait_for(lambda: not gazebo.ask(*switch) and last().position[2] < 781, "the fall")


def test_models_are_found_by_the_users_path_by_a_packages_export_and_beside_the_world(gazebo):
    names = {"mine": "anywhere", "exported": "share/models", "neighbour": "."}
    for name, place in names.items():
        folder = gazebo.folder / place / name
        folder.mkdir(parents=True)
        (folder / "model.config").write_text('<model><sdf version="1.9">model.sdf</sdf></model>')
        model = f'<model name="{name}"><static>true</static><link name="link" /></model>'
        (folder / "model.sdf").write_text(f'<sdf version="1.9">{model}</sdf>')
    export = '<export><gazebo_ros gazebo_model_path="${prefix}/models" /></export>'
    (gazebo.folder / "share" / "package.xml").write_text(f"<package>{export}</package>")
    includes = "".join(f"<include><uri>model://{name}</uri></include>" for name in names)
    world, scratch = gazebo.folder / "mine.sdf", gazebo.folder / "scratch"
    sky = (ROOT / "worlds" / "sky.sdf").read_text()
    world.write_text(sky.replace("</world>", f"{includes}</world>"))
    scratch.mkdir()

    planned = plan("gazebo", {"world": str(world), "drones": "1"}, ROOT, scratch).gazebo
    users = {"GZ_SIM_RESOURCE_PATH": str(gazebo.folder / "anywhere")}
    gazebo.environment |= search_paths(users, [gazebo.folder / "share"], planned.original_world)
    gazebo.start(planned.commands["gazebo"])
    assert drones_in(gazebo, "sky") == {"drone_0", *names}
