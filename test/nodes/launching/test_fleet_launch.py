"""What `fleet.launch.py` starts, and a simulated fleet that it has started."""

import pytest

from kfgp_ros.intake.topics import input_topics
from kfgp_ros.logs.parameter_files import read_parameters
from kfgp_ros.msg import SampleBatch
from kfgp_ros.nodes.launching import fleet
from kfgp_ros.nodes.launching.processes import launched
from support.flights import write_parameter_file
from support.missions import ROOT


def estimators(folder, **arguments):
    """Their parameters, by namespace."""
    plan = fleet.plan(arguments, ROOT, folder)
    own = [each for each in plan.processes if each.executable == "adaptive_estimator"]
    return {plan.namespace_for(each): read_parameters(each.parameters[0]) for each in own}


def topics(parameters):
    inputs = input_topics(parameters)
    return [each.name for each in inputs if each.role in ("pose", "measurement", "wind")]


def test_a_simulated_fleet_has_one_viewer_beside_its_ground_station(tmp_path):
    plan = fleet.plan({"sim": "true", "view": "true", "namespace": "/site"}, ROOT, tmp_path)
    viewers = [each for each in plan.processes if each.executable == "viewer"]
    assert [plan.namespace_for(each) for each in viewers] == ["/site"]


@pytest.mark.parametrize(("namespace", "prefix"), [("kite", ""), ("/team/kite/", "/team")])
def test_a_drone_hears_its_own_robot_with_the_central_file(tmp_path, namespace, prefix):
    file = write_parameter_file(
        tmp_path,
        robots=["hawk", "kite"],
        wind={"topic": "hawk/wind"},
        inputs={"measurement": {"topic": "gas"}},
        per_robot={name: {"pose": {"offset": [x, 0.0]}} for name, x in (("hawk", 1), ("kite", 2))},
    )
    ((where, own),) = estimators(tmp_path, params_file=str(file), namespace=namespace).items()
    assert where == namespace.rstrip("/")
    assert topics(own) == [f"{prefix}/hawk/wind", f"{prefix}/kite/pose", "gas"]
    assert own.for_robot("kite", "inputs.pose.offset") == (2, 0)
    assert (own["fleet.share"], own.overridden_robots) == (True, {"kite"})


@pytest.mark.parametrize("arguments", [{}, {"namespace": "base", "ground": "true"}])
def test_a_ground_station_has_no_robots(tmp_path, arguments):
    (own,) = estimators(tmp_path, **arguments).values()
    assert (own["robots"], own["fleet.share"], own["model.learn"]) == ((), True, True)


def test_simulated_drones_get_an_estimator_and_a_checkpoint_each(tmp_path):
    file = write_parameter_file(tmp_path, checkpoint={"path": "~/map.npz"})
    found = estimators(tmp_path, params_file=str(file), sim="true", drones="2")
    assert {where: own["checkpoint.path"] for where, own in found.items()} == {
        "": "~/map.npz",
        "/drone_0": "~/map_drone_0.npz",
        "/drone_1": "~/map_drone_1.npz",
    }
    with pytest.raises(ValueError, match="drones needs sim:=true"):
        estimators(tmp_path, drones="2")


def test_a_simulated_fleet_shares_with_its_ground_station(rig):
    batches, log = rig.listen(SampleBatch, "/kfgp/samples"), rig.folder / "log"

    def senders():
        return {(each.sender.split("/")[2], *each.sources) for each in batches if each.times}

    arguments = {"sim": "true", "drones": "2", "namespace": rig.namespace}
    with launched("fleet", arguments, log, make_plan=fleet.plan):
        for name in "drone_0", "drone_1":
            part = f"peer {rig.namespace[1:]}/{name}/adaptive_estimator"
            rig.wait_for(lambda part=part: rig.status(part).get("samples_used"), part)
        # This listener is matched in its own time, which may be after the ground station's.
        rig.wait_for(lambda: len(senders()) >= 2, "a batch from each drone")
    assert senders() == {("drone_0", "drone_0"), ("drone_1", "drone_1")}
    assert "Traceback" not in log.read_text()
