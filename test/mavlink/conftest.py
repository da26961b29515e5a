import time

import pytest

pytest.importorskip("pymavlink")

from kfgp_ros.intake.clock import Moment
from kfgp_ros.mavlink.bridge import Bridge
from kfgp_ros.mavlink.news import Fix, Sample
from kfgp_ros.parameters import Parameters
from support import scripted_peer
from support.scripted_peer import HOME, ScriptedPeer, Wire

TICK = 0.05


class Field:
    """A bridge and its scripted peers on a clock of the test's own. The robots are a, b and so on.

    While `goal` is set, it is offered for every robot at each tick, and drifts north.
    """

    def __init__(self, peers, changes):
        self.peers, self.peer = list(peers), peers[0]
        given = {"robots": list("abcdefgh"[: len(peers)]), "mavlink.reading": "CO2"}
        given["mavlink.connect"] = [peer.wire.address for peer in peers]
        given["datum"] = [HOME.latitude, HOME.longitude, HOME.altitude]
        if any(peer.kind.endswith("plane") for peer in peers):
            given["follower"] = {"min_speed": 9, "max_turn_rate": 0.4}
        self.bridge = Bridge(Parameters(given).changed(changes))
        self.time, self.goal, self.drift, self.news = 1000.0, None, 0.4, []

    def run(self, seconds):
        for _ in range(round(seconds / TICK)):
            self.time += TICK
            scripted_peer.step(self.peers, TICK)
            if self.goal:
                self.goal = self.goal[0], self.goal[1] + self.drift * TICK, self.goal[2]
                for vehicle in self.bridge.vehicles.values():
                    vehicle.steering.offer(self.goal, self.time)
            self.news += self.bridge.exchange(Moment(self.time, self.time))

    def until(self, condition):
        """Ports are opened in real time, by a thread."""
        deadline = time.monotonic() + 20
        while not condition():
            assert time.monotonic() < deadline, self.bridge.statuses()
            self.run(TICK)
            time.sleep(0.001)

    def listen(self, seconds=4):
        self.until(lambda: not any(each.link.problem for each in self.bridge.vehicles.values()))
        self.run(seconds)
        return self

    def steer(self):
        self.goal = 400, 300, 60
        self.bridge.enable(True)
        self.until(lambda: all(len(peer.goals) > 2 for peer in self.peers))
        return self

    def status(self, part="a"):
        found = next(each for each in self.bridge.statuses() if each.part.startswith(part))
        return {**found.values, "warning": found.warning}

    def fixes(self, robot="a"):
        return [each for name, each in self.news if name == robot and isinstance(each, Fix)]

    def samples(self, robot="a"):
        return [each for name, each in self.news if name == robot and isinstance(each, Sample)]


@pytest.fixture
def field():
    """Makes a `Field` of these peers, or of one copter, that has listened for a few seconds."""
    fields = []

    def make(*peers, changes=None, seconds=4):
        fields.append(Field(peers or [ScriptedPeer(Wire())], changes or {}))
        return fields[-1].listen(seconds)

    yield make
    for each in fields:
        each.bridge.close()
        for wire in {peer.wire for peer in each.peers}:
            wire.close()
