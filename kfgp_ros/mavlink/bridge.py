"""All vehicles on all links. Call `exchange` often; it never waits."""

from statistics import fmean

from kfgp_ros.intake.clock import Clock, Moment
from kfgp_ros.intake.health import Status
from kfgp_ros.mavlink.addresses import addresses, system_ids
from kfgp_ros.mavlink.news import Fix, Sample
from kfgp_ros.mavlink.roster import Roster
from kfgp_ros.parameters import Parameters


class Bridge:
    def __init__(self, parameters: Parameters) -> None:
        self.clock, systems = Clock(parameters), system_ids(parameters)
        self._rosters = [
            Roster(address, {robot: systems[robot] for robot in robots}, parameters, self.clock)
            for address, robots in addresses(parameters).items()
        ]
        self.vehicles = {each.name: each for roster in self._rosters for each in roster.vehicles}

    def exchange(self, now: Moment) -> list[tuple[str, Fix | Sample]]:
        """Gives each robot's news. All that has come is heard before anything is sent."""
        if self.clock.advance(now):
            for vehicle in self.vehicles.values():
                vehicle.steering.stop("the node's clock has gone back")
        if not self.clock.has_started:
            return []
        news = [each for roster in self._rosters for each in roster.news()]
        claims = {name: system for each in self._rosters for name, system in each.claims().items()}
        for name, vehicle in self.vehicles.items():
            rivals = (other for other, system in claims.items() if system == vehicle.system)
            vehicle.namesakes = [other for other in rivals if other != name]
            vehicle.speak()
        return news

    def enable(self, is_on: bool) -> tuple[bool, str]:
        """Whether no vehicle is refused, and what each does now."""
        lines, is_granted = [], True
        for name, vehicle in self.vehicles.items():
            steering = vehicle.steering
            steering.enable(is_on)
            if is_on and vehicle.refusal:
                steering.stop(vehicle.refusal)
                is_granted = False
            lines.append(": ".join(filter(None, (name, steering.state, steering.reason))))
        return is_granted, "\n".join(lines)

    @property
    def wind(self) -> tuple[float, ...] | None:
        """The mean of the flying vehicles' estimates, towards the east and the north."""
        winds = filter(None, (each.telemetry.wind for each in self.vehicles.values()))
        return tuple(map(fmean, zip(*winds, strict=True))) or None

    def statuses(self) -> list[Status]:
        if fault := self.clock.fault:
            return [Status(name, {}, fault) for name in self.vehicles]
        links = [roster.status() for roster in self._rosters]
        return [vehicle.status() for vehicle in self.vehicles.values()] + links

    def close(self) -> None:
        for roster in self._rosters:
            roster.link.close()
