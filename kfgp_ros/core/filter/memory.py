"""How many locations the filter keeps, and which."""

from dataclasses import dataclass, field

from kfgp_ros.core.filter.eviction import EvictionPolicy, LeastInformative, named_policy
from kfgp_ros.core.model import Model
from kfgp_ros.parameters import Parameters, checked
from kfgp_ros.parameters.limits import MAX_STATES


@dataclass(frozen=True)
class Memory:
    """The `memory.*` parameters, with the policy as an object."""

    max_locations: int = 300
    eviction: EvictionPolicy = field(default_factory=LeastInformative)
    novelty: float | None = None
    reconstruction: str = "exact"
    history: int = 4000
    tiles: int = 1

    def __post_init__(self) -> None:
        for name in ("max_locations", "novelty", "reconstruction", "history", "tiles"):
            object.__setattr__(self, name, checked(f"memory.{name}", getattr(self, name)))
        if not isinstance(self.eviction, EvictionPolicy):
            raise ValueError(f"eviction is {self.eviction!r}; it must be an EvictionPolicy")

    @classmethod
    def from_parameters(cls, parameters: Parameters) -> "Memory":
        return cls(
            max_locations=parameters["memory.max_locations"],
            eviction=named_policy(parameters["memory.eviction"]),
            novelty=parameters["memory.novelty"],
            reconstruction=parameters["memory.reconstruction"],
            history=parameters["memory.history"],
            tiles=parameters["memory.tiles"],
        )

    def novelty_for(self, model: Model) -> float:
        """By default, a location is worth storing if it adds a tenth of what noise hides."""
        if self.novelty is not None:
            return self.novelty
        return min(max(0.1 * model.noise_variance / model.variance, 1e-8), 1e-2)

    def check_fits(self, model: Model) -> None:
        order = model.time.order
        if self.max_locations * order > MAX_STATES:
            raise ValueError(
                f"memory.max_locations is {self.max_locations}; with a time kernel of order "
                f"{order} it must be at most {MAX_STATES // order}"
            )
