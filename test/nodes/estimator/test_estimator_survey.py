"""A survey with a slow sensor, from the pad on, through real nodes and the README's file."""

import re
from pathlib import Path

import numpy as np
import pytest
from sensor_msgs.msg import NavSatFix, Temperature

from kfgp_ros.core import FieldEstimator
from kfgp_ros.core.geodesy import Datum
from support import lanes, messages
from support.estimator_node import ENVIRONMENT, EstimatorNode

README = Path(__file__).resolve().parents[3] / "README.md"
START, PAD, DATUM = 1000.0, 20, Datum(47.0, 8.0, 400.0)
RESPONSE, DELAY = 8.0, 2.0
SURVEY = lanes.surveyed(
    lanes.terrain(side=200.0), lanes.lanes(200.0, count=8, pad=PAD + 6), RESPONSE, DELAY
)


def lag_of(status):
    return status["response_time"] + status["delay"]


def test_the_node_maps_it_as_the_library_does_and_a_ground_station_finds_the_lag(rig):
    mine = rig.folder / "mine.yaml"
    mine.write_text(re.search(r"```yaml\n(.*?)```", README.read_text("utf-8"), re.DOTALL)[1])
    fleet = {"share": True, "topic": f"{rig.namespace}/samples"}
    usual = {"use_sim_time": True, "diagnostics": {"period": 0.1}, "model": {"learn": True}}
    station = rig.start(
        "adaptive_estimator",
        {**usual, "fleet": fleet, "grid": {"follow": "tracks", "rate": 0.0}},
        arguments=["-r", "__node:=station"],
        environment=ENVIRONMENT,
    )
    node = EstimatorNode(rig, START, [mine], fleet=fleet, datum=[47.0, 8.0, 400.0])
    fixes = rig.publisher(NavSatFix, "hawk/gps/fix")
    air = rig.publisher(Temperature, "hawk/air")

    samples = SURVEY.samples
    heights = DATUM.altitude + np.clip(3 * (samples.times - PAD + 1), 0, 15)
    rows = np.column_stack(
        [START + samples.times, *DATUM.to_geodetic(*samples.positions.T), heights, samples.values]
    )
    library = FieldEstimator.from_parameters({"model": {"learn": True}})
    library.update(*samples[PAD:].columns)

    def has_caught_up(name):
        """Time is fast here, so each refit is waited for, as it would be over in a real flight."""
        used, sent = rig.status()["samples_used"], rig.status("fleet")["samples_sent"]
        is_whole = sent >= used and rig.status("filter", name).get("samples_in_map") == used
        return is_whole and rig.status("model", name).get("fitting") == "False"

    sent = 0
    for block in np.array_split(rows, len(rows) // 25):
        for time, *place, value in block.tolist():
            node.tick(time)
            fixes.publish(messages.fix(time, *place))
            air.publish(Temperature(header=messages.header(time), temperature=value))
        sent += len(block)
        node.wait_for_counts(samples_received=sent, samples_waiting=0)
        rig.wait_for(lambda: all(map(has_caught_up, ("adaptive_estimator", "station"))))

    counts = rig.status("filter")
    assert counts["samples_rejected"] == counts["samples_rejected.on_ground"] == PAD
    mean, _ = node.query(SURVEY.points)
    error = np.sqrt(np.mean((mean - SURVEY.truth) ** 2)) / SURVEY.truth.std()
    assert error < 1.1 * SURVEY.scores(library)[0]
    lag = lag_of(rig.status("model"))
    assert lag == pytest.approx(RESPONSE + DELAY, rel=0.25)
    assert lag_of(rig.status("model", "station")) == pytest.approx(lag, rel=0.15)
    for process in node.process, station:
        assert re.search(r"learned from \d+ samples: .*sensor: response time", process.output)
    assert counts["message"] == "ok"
