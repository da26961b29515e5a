"""Held-out scores in words, for `kfgp fit` and for a report."""

from kfgp_ros.core.fitting import Scores


def described(scores: Scores, unit: str) -> list[str]:
    unit = f" {unit}".rstrip()
    return [
        f"Holding out {scores.held_out}, on {scores.count:,} samples:",
        f"  RMSE {scores.rmse:.3g}{unit}, against {scores.plain_rmse:.3g}{unit} for a plain mean",
        f"  coverage of the 95 % band {100 * scores.coverage:.1f} %",
        f"  mean squared z-score {scores.mean_squared_z:.3g} (1 is honest, more is overconfident)",
    ]
