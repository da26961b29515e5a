"""`--value` for a bag."""

import re

import numpy as np
import pytest

from support.bags import Bag
from support.commands import kfgp, refusal


@pytest.fixture
def command(tmp_path):
    def command(*pose_topics, kind="mcap"):
        bag = Bag(kind)
        for time in np.arange(100.0, 106):
            for number, topic in enumerate(pose_topics):
                bag.pose(topic, time, [1000 * number + 10 * time, 0])
            reading = {"temperature": time - 80, "variance": 0.0}
            bag.add_stamped("/air", time, "sensor_msgs/Temperature", **reading)
        return "map", bag.save(tmp_path), "--output", tmp_path / "map.npz", "--value"

    return command


@pytest.mark.parametrize(("kind", "value"), [("mcap", "/air.temperature"), ("ros1", "air")])
def test_a_lone_robots_bag_maps_with_only_its_value_named(command, tmp_path, kind, value):
    assert "6 samples" in kfgp(*command("/where", kind=kind), value).out
    arrays = np.load(tmp_path / "map.npz")
    assert arrays["quantity"] == "temperature"
    assert 990 < arrays["x"].min() < 1000 < 1050 < arrays["x"].max() < 1060
    assert arrays["mean"].mean() == pytest.approx(22.5, abs=1)


def test_a_wrong_value_gets_the_choices(command):
    words = command("/where")
    assert refusal(*words, "/gas.ppm").endswith("one of /air, /where")
    assert "/where.pose.position.x, /where.pose.position.y" in refusal(*words, "/where")


def test_of_two_pose_topics_the_refusal_gives_a_file_that_chooses(command, tmp_path):
    words = (*command("/one", "/two"), "/air")
    said = refusal(*words)
    assert "could be on /one, /two" in said
    (tmp_path / "p.yaml").write_text(re.search(r"\{.*", said)[0].replace("/one", "/two"))
    kfgp(*words, "--params", tmp_path / "p.yaml")
    assert np.load(tmp_path / "map.npz")["x"].min() > 1900
