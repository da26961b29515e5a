"""Emission rates from made-up plumes, beside a plain balance: docs/performance.md."""

import argparse

import numpy as np
from scipy.integrate import trapezoid

from kfgp_ros.core.flux.air import Wind
from kfgp_ros.core.flux.balance import Balance
from kfgp_ros.core.flux.crossing import Crossing
from support.plumes import GRAMS_PER_PPM, Release, release

_SHAPES = ("curtain", "curtain", "circle", "curtain", "curtain", "box")


def plain_balance(flown: Release) -> float:
    """Leg by leg, over the lowest quarter's level, with the lowest leg held to the ground.

    It is told which readings make each leg.
    """
    samples, (east, north) = flown.samples, Wind(*flown.wind).velocity
    excess = samples.values - np.quantile(samples.values, 0.25)
    across = samples.positions[:, :2] @ [-north, east]
    legs = [flown.legs == leg for leg in range(flown.legs.max() + 1)]
    fluxes = [abs(trapezoid(excess[rows], across[rows])) for rows in legs]
    heights = [samples.positions[rows, 2].mean() for rows in legs]
    return float(GRAMS_PER_PPM * trapezoid([fluxes[0], *fluxes], [0, *heights]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=1000, help="seeds below 1000 served in tuning")
    parser.add_argument("--count", type=int, default=30)
    arguments, rows = parser.parse_args(), []
    print("| Seed | Path | Low | Median | High | Plain |\n|---|---|---|---|---|---|")
    for seed in range(arguments.first, arguments.first + arguments.count):
        shape = _SHAPES[seed % len(_SHAPES)]
        flown = release(seed, shape)
        crossing = Crossing.of(flown.samples, Wind(*flown.wind))
        rate = Balance.of(crossing, GRAMS_PER_PPM, crossing.learned()).rate
        rows.append(np.array([rate.low, rate.median, rate.high, plain_balance(flown)]) / flown.rate)
        print(
            f"| {seed} | {shape} |", " | ".join(f"{each:.2f}" for each in rows[-1]), "|", flush=True
        )
    low, median, high, plain = np.transpose(rows)
    for name, shares in (("Ours", median), ("Plain", plain)):
        error, bias = np.median(np.abs(shares - 1)), shares.mean() - 1
        print(f"{name}: median error {100 * error:.1f} %, mean bias {100 * bias:+.1f} %")
    held, width = ((low <= 1) & (high >= 1)).sum(), np.median(high - low)
    print(f"{held} of {len(rows)} intervals hold; their median width is {100 * width:.0f} %")


if __name__ == "__main__":
    main()
