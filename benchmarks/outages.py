"""Four estimators that share, while one is cut off, one is killed and one starts late.

Each is a process with a drone of its own. The one that is cut off has a network namespace to
itself, and the whole trial runs in namespaces that lead nowhere else. Run it under `scripts/env`.
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import yaml
from ament_index_python.packages import get_package_prefix
from diagnostic_msgs.msg import DiagnosticArray
from rosgraph_msgs.msg import Clock

from benchmarks.patrol import MODEL, SIDE, Patrol
from kfgp_ros.core import FieldEstimator, Grid
from kfgp_ros.msg import PointMeasurement, SampleBatch
from kfgp_ros.nodes.conversions import stamp
from kfgp_ros.srv import QueryField
from support import messages, network
from support.ros import LATCHED, Rig

START, RATE = 1000.0, 5.0
FATES = ("undisturbed", "cut_off", "killed", "late")
POINTS = Grid([0, 0], [SIDE, SIDE], 15.0).points


class Drone:
    """It measures only while its estimator runs."""

    def __init__(self, rig: Rig, name: str, host: network.Host, settings: dict) -> None:
        self.name, self.sent, self.is_up, self.report = name, 0, False, {}
        self._rig, self._host, self._log = rig, host, rig.folder / f"{name}.log"
        self._file, self._process = rig.folder / f"{name}.yaml", None
        self.checkpoint = rig.folder / f"{name}.npz"
        checkpoint = {"path": str(self.checkpoint), "period": settings.pop("period")}
        tree = {"/**": {"ros__parameters": {**settings, "checkpoint": checkpoint}}}
        self._file.write_text(yaml.dump(tree))
        self._sensor = rig.node.create_publisher(PointMeasurement, f"{name}/measurements", 5000)
        rig.node.create_subscription(DiagnosticArray, f"{name}/diagnostics", self._note, 100)

    def start(self) -> None:
        program = Path(get_package_prefix("kfgp_ros")) / "lib" / "kfgp_ros" / "adaptive_estimator"
        names = [
            "-r",
            f"__ns:={self._rig.namespace}/{self.name}",
            "-r",
            "/diagnostics:=diagnostics",
        ]
        command = [*self._host.prefix, program, "--ros-args", *names, "--params-file", self._file]
        with self._log.open("a") as log:
            self._process = subprocess.Popen(command, stdout=log, stderr=log)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait()
        self._process, self.is_up, self.report = None, False, {}

    def measure(self, when: float, position: np.ndarray, value: float) -> None:
        self.sent += 1
        self._sensor.publish(messages.placed(when, position, value, source=self.name))

    @property
    def unshared(self) -> int:
        return self.sent - self.count("samples_sent", "fleet")

    def count(self, key: str, part: str = "filter") -> int:
        return int(self.report.get(part, {}).get(key, 0))

    def mean(self, when: float) -> np.ndarray:
        points = [messages.point(*point) for point in POINTS]
        request = QueryField.Request(points=points, stamp=stamp(when))
        name = f"{self.name}/adaptive_estimator/query"
        return np.array(self._rig.call(QueryField, name, request).mean)

    def _note(self, report: DiagnosticArray) -> None:
        if self._process:
            parts = {status.name.partition(": ")[2]: status.values for status in report.status}
            self.report = {part: {e.key: e.value for e in each} for part, each in parts.items()}
            has_clock = report.header.stamp.sec >= START
            self.is_up = has_clock and self._sensor.get_subscription_count() > 0


class Trial:
    def __init__(self, folder: Path, outage: float, speed: float, seed: int, learn: bool) -> None:
        here, near, far = network.Host(here=True), network.Host(), network.Host()
        # The sensors and the clock have links of their own, as they would be on board.
        network.Link(here, near)
        network.Link(here, far)
        self.radio = network.Link(far, near)
        os.environ.update(network.DDS_BETWEEN_HOSTS, ROS_LOG_DIR=str(folder))
        self.rig, self.patrol, self.outage, self.speed = Rig(folder), Patrol(4, seed), outage, speed
        self.model = {"learn": True} if learn else MODEL
        settings = {"model": self.model, "fleet.share": True, "use_sim_time": True}
        settings |= {"grid.rate": 0.0, "diagnostics.period": 0.25, "period": outage / speed * 0.7}
        self.drones = [
            Drone(self.rig, fate, far if fate == "cut_off" else near, dict(settings))
            for fate in FATES
        ]
        self.batches = self.rig.listen(SampleBatch, "/kfgp/samples", LATCHED)
        self.clock = self.rig.node.create_publisher(Clock, "/clock", 10)
        self.now, self.rows, self._ticked = START, [], (0.0, 0.0)

    def run(self) -> dict:
        steady, cut_off, killed, late = self.drones
        self.start(steady, cut_off, killed)
        self.wait(lambda: cut_off.count("peers", "fleet") == 2, "the peers to meet")
        self.fly(self.outage / 2)
        before = self.radio.bytes_from_near()
        self.fly(self.outage / 2)
        rate = (self.radio.bytes_from_near() - before) / (self.outage / 2)
        self.radio.set_working(False)
        self.fly(self.outage / 2)
        # On a busy machine it lags, and would take more with it than it does in real time.
        self.wait(lambda: killed.unshared <= 2 * RATE and killed.checkpoint.exists(), "it to share")
        at_risk = killed.unshared
        killed.kill()
        self.fly(self.outage / 2)
        self.wait(lambda: not cut_off.unshared, "it to map alone")
        peer = f"peer {self.rig.namespace[1:]}/{steady.name}/adaptive_estimator"
        missed = steady.sent - cut_off.count("samples_received", peer)
        self.radio.set_working(True)
        self.start(killed, late)
        self.fly(self.outage)
        self.wait(self.has_settled, "all to have what was shared")
        seen = {"at_risk_when_killed": at_risk, "missed_while_cut_off": missed, "radio": rate}
        return self.outcome() | seen

    def start(self, *drones: Drone) -> None:
        for drone in drones:
            drone.start()
        self.wait(lambda: all(drone.is_up for drone in drones), "the estimators to start")

    def fly(self, duration: float) -> None:
        began = time.monotonic()
        for step in range(round(duration * RATE)):
            while (rest := began + step / RATE / self.speed - time.monotonic()) > 0:
                self.rig.executor.spin_once(timeout_sec=rest)
            self.now += 1 / RATE
            self.tick()
            places, values = self.patrol.positions(self.now), self.patrol.readings(self.now)
            for drone, place, value in zip(self.drones, places, values, strict=True):
                if drone.is_up:
                    drone.measure(self.now, place, value)
                    self.rows.append((place, self.now, value))

    def tick(self) -> None:
        if self._ticked[0] != self.now or time.monotonic() - self._ticked[1] > 0.2:
            self._ticked = (self.now, time.monotonic())
            self.clock.publish(messages.clock(self.now))

    def wait(self, condition: Callable[[], object], what: str) -> None:
        """The flight stands still meanwhile."""
        self.rig.wait_for(condition, what, meanwhile=self.tick)

    @property
    def shared(self) -> int:
        return sum({(each.session, each.first): len(each.times) for each in self.batches}.values())

    def has_settled(self) -> bool:
        return all(
            drone.count("samples_in_map") >= self.shared
            and not drone.count("samples_waiting")
            and drone.count("samples_sent", "fleet")
            == drone.count("samples_used") - drone.count("samples_used", "fleet")
            and (drone.name == "killed" or not drone.unshared)
            for drone in self.drones
        )

    def outcome(self) -> dict:
        central = FieldEstimator.from_parameters({"model": self.model})
        for start in range(0, len(self.rows), 20):
            central.update(*map(np.array, zip(*self.rows[start : start + 20], strict=True)))
        truth = self.patrol.field.at(POINTS, self.now)

        def error(mean: np.ndarray, wanted: np.ndarray = truth) -> float:
            return float(np.sqrt(np.mean((mean - wanted) ** 2)))

        means = {drone.name: drone.mean(self.now) for drone in self.drones}
        estimators = {
            drone.name: {
                "error": error(means[drone.name]),
                "apart": error(means[drone.name], means["undisturbed"]),
                "in_map": drone.count("samples_in_map"),
                "lost": drone.count("samples_lost", "fleet"),
                "duplicates": drone.count("samples_rejected.duplicate"),
            }
            for drone in self.drones
        }
        whole = {"measured": len(self.rows), "shared": self.shared}
        return {"estimators": estimators, "error": error(central.predict(POINTS)[0]), **whole}


def trial(outage: float, speed: float, seed: int = 0, learn: bool = False) -> dict:
    """Runs it in a process that has no network, and hands back the outcome."""
    program = "import sys, benchmarks.outages as m; m._serve(*m.json.loads(sys.argv[1]))"
    arguments = json.dumps([outage, speed, seed, learn])
    command = [*network.ISOLATED, sys.executable, "-c", program, arguments]
    root = Path(__file__).resolve().parents[1]
    done = subprocess.run(command, stdout=subprocess.PIPE, check=True, cwd=root)
    return json.loads(done.stdout.splitlines()[-1])


def _serve(outage: float, speed: float, seed: int, learn: bool) -> None:
    with tempfile.TemporaryDirectory() as folder:
        flight = Trial(Path(folder), outage, speed, seed, learn)
        try:
            print(json.dumps(flight.run()))
        except AssertionError:
            for drone in flight.drones:
                print(drone.name, drone.sent, drone.report, file=sys.stderr)
            print(*(log.read_text() for log in Path(folder).glob("*.log")), file=sys.stderr)
            raise
        finally:
            for drone in flight.drones:
                drone.kill()
            flight.rig.close()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--outage", type=float, default=30.0, help="seconds; a third of the flight")
    parser.add_argument("--speed", type=float, default=1.0, help="simulated seconds per real one")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--learn", action="store_true", help="give the estimators no model")
    outcome = trial(**vars(parser.parse_args()))
    print("| Estimator | Error, against one that heard all | Apart from the first ", end="")
    print("| Samples in its map | Lost | Delivered again |\n" + "|---" * 6 + "|")
    for name, each in outcome["estimators"].items():
        excess = 100 * (each["error"] / outcome["error"] - 1)
        print(f"| {name} | {excess:+.1f} % | {each['apart']:.3f} | {each['in_map']} ", end="")
        print(f"| {each['lost']} | {each['duplicates']} |")
    print(f"\nOf {outcome['measured']} samples measured, {outcome['shared']} were shared.")
    print(f"The one that heard all has an error of {outcome['error']:.3f}.")
    print(f"With two peers, a drone sent {outcome['radio']:.0f} bytes a second over its radio.")


if __name__ == "__main__":
    main()
