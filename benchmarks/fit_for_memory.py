"""Fit and coverage for each cap and eviction policy, over several flights."""

import argparse
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from kfgp_ros.core import (
    EvictionPolicy,
    Farthest,
    FieldEstimator,
    LeastInformative,
    Memory,
    Oldest,
    StoredLocations,
)
from kfgp_ros.core.filter.losses import cheapest_losses
from kfgp_ros.core.linalg import Indices
from support.surveys import Survey, fly_survey, read_survey

CAPS = (100, 300, 600)


@dataclass(frozen=True)
class FixedWeight(EvictionPolicy):
    """`least_informative` with one weight on lost certainty everywhere; 0 is KRLS-T's rule."""

    weight: float

    def select(self, stored: StoredLocations, count: int) -> Indices:
        weights = np.full(len(stored.mean), self.weight)
        return cheapest_losses(stored.prior_factor, stored.mean, stored.explained, weights, count)


POLICIES = {
    "`least_informative`": LeastInformative(),
    "The same with w = 1": FixedWeight(1),
    "The same with w = 0": FixedWeight(0),
    "`oldest`": Oldest(),
    "`farthest`": Farthest(),
}


def cell(surveys: list[Survey], memory: Memory) -> str:
    """The mean fit, its standard error, and the mean coverage in brackets."""
    fits, coverages = [], []
    for survey in surveys:
        model = FieldEstimator.from_parameters({"model": survey.model}).model
        estimator = survey.play(FieldEstimator(model, memory))
        fits.append(survey.fit(estimator))
        if survey.truth is not None:
            coverages.append(survey.coverage(estimator))
    error = f" ± {np.std(fits, ddof=1) / len(fits) ** 0.5:.1f}" if len(fits) > 1 else ""
    return f"{np.mean(fits):.1f}{error}" + (f" ({np.mean(coverages):.0f})" if coverages else "")


def print_table(title: str, surveys: list[Survey], caps: tuple[int, ...]) -> None:
    print(f"\n| {title} |", " | ".join(f"{cap} locations" for cap in caps), "|")
    print("|---" * (len(caps) + 1) + "|")
    for name, policy in POLICIES.items():
        cells = (cell(surveys, Memory(cap, policy)) for cap in caps)
        print("|", name, "|", " | ".join(cells), "|", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--flights", type=int, default=10, help="simulated surveys")
    parser.add_argument("--logs", type=Path, nargs="*", default=[], help="reference logs' folders")
    parser.add_argument("--caps", type=int, nargs="+", default=CAPS)
    arguments = parser.parse_args()
    for folder in arguments.logs:
        print_table(folder.name, [read_survey(folder)], arguments.caps)
    if arguments.flights:
        flights = [fly_survey(seed) for seed in range(10, 10 + arguments.flights)]
        print_table(f"{len(flights)} flights", flights, arguments.caps)


if __name__ == "__main__":
    main()
