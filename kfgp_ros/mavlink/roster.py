"""The vehicles on one link: whose each packet is, and the link's status."""

from collections.abc import Iterator, Mapping

from kfgp_ros.intake.clock import Clock
from kfgp_ros.intake.health import Status, joined
from kfgp_ros.mavlink.addresses import Address
from kfgp_ros.mavlink.autopilots import is_autopilots_heartbeat
from kfgp_ros.mavlink.continuity import SETTLING
from kfgp_ros.mavlink.link import Link
from kfgp_ros.mavlink.news import Fix, Sample
from kfgp_ros.mavlink.streams import Budget
from kfgp_ros.mavlink.vehicle import Vehicle
from kfgp_ros.parameters import Parameters

_DAMAGED_SHARE = 0.1  # of the packets between two reports; every radio damages a few


class Roster:
    """Without `mavlink.system_ids`, a robot alone on its link takes an autopilot that is too."""

    def __init__(
        self, address: Address, systems: Mapping[str, int], parameters: Parameters, clock: Clock
    ) -> None:
        self.link = Link(address, patience=2 * parameters["follower.timeout"])
        self._budget, self._clock = Budget(address.baud, len(systems)), clock
        self.vehicles = [
            Vehicle(robot, system, self.link, self._budget, parameters, clock)
            for robot, system in systems.items()
        ]
        self._may_adopt = len(systems) == 1 and not parameters["mavlink.system_ids"]
        self._adopted = 0
        self._strangers: dict[int, float] = {}  # other autopilots, and when each was first heard
        self._reported = 0, 0  # damaged and whole packets

    def news(self) -> Iterator[tuple[str, Fix | Sample]]:
        now = self._clock.now
        by_system = {vehicle.system: vehicle for vehicle in self.vehicles}
        for message, sender in self.link.receive(now):
            if vehicle := by_system.get(message.get_srcSystem()):
                yield from ((vehicle.name, each) for each in vehicle.take(message, sender))
                continue
            self.link.dropped["foreign"] += 1
            if is_autopilots_heartbeat(message):
                self._strangers.setdefault(message.get_srcSystem(), now.clock)
        if (system := self._candidate) and now.clock - self._strangers[system] > SETTLING:
            self.vehicles[0].system = self._adopted = system
            del self._strangers[system]

    def claims(self) -> dict[str, int]:
        """The system ids of the robots that have been heard, or soon will be."""
        if system := self._adopted or self._candidate:
            return {self.vehicles[0].name: system}
        return {each.name: each.system for each in self.vehicles if each.telemetry.autopilot}

    def status(self) -> Status:
        link = self.link
        values = {**link.traffic, **{f"packets_dropped.{k}": n for k, n in link.dropped.items()}}
        return Status(f"link {link.address.text}", values, joined(*self._warnings()))

    @property
    def _candidate(self) -> int | None:
        is_vacant = self._may_adopt and not (self._adopted or self.vehicles[0].telemetry.autopilot)
        return next(iter(self._strangers)) if is_vacant and len(self._strangers) == 1 else None

    def _warnings(self) -> Iterator[str]:
        link, (former_damaged, former_whole) = self.link, self._reported
        self._reported = damaged, whole = link.dropped["damaged"], link.traffic["packets_received"]
        if link.problem:
            yield f"it is not open, and is tried again: {link.problem}"
        elif link.traffic["bytes_received"] and not whole:
            yield "what comes is not MAVLink; check the address and the baud rate"
        elif damaged - former_damaged > max(_DAMAGED_SHARE * (whole - former_whole), 1):
            yield "many packets are damaged; check the radio's range and antennas"
        is_one_missing = not all(each.telemetry.autopilot for each in self.vehicles)
        if self._strangers and is_one_missing and not self._candidate:
            systems = ", ".join(map(str, sorted(self._strangers)))
            yield f"autopilots that are no robot's have the ids {systems}; set mavlink.system_ids"
        if link.address.kind == "serial" and self._budget.is_exceeded:
            yield f"{len(self.vehicles)} vehicles are too many for {link.address.baud} baud"
