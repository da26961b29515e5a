"""Minimises the patches' negative log-likelihood, and asks how sharp the minimum is."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import minimize

from kfgp_ros.core.fitting.patches import Patches
from kfgp_ros.core.fitting.unknowns import Unknown, decoded, encoded
from kfgp_ros.core.linalg import Array, blas_threads
from kfgp_ros.core.model import Model
from kfgp_ros.parameters import Parameters

_TOLERANCE = 0.02  # of the summed likelihood, in nats; one standard error costs 0.5
_PROBE = 0.05  # the step of second differences


@dataclass(frozen=True)
class Problem:
    """Tuning `unknowns` to `patches`, from the values in `start`, which also gives the rest."""

    patches: Patches
    unknowns: Sequence[Unknown]
    start: Parameters

    def cost(self, numbers: Array) -> float:
        model = Model.from_parameters(decoded(self.unknowns, numbers, self.start))
        return self.patches.negative_log_likelihood(model)

    def solve(self, iterations: int) -> Parameters:
        """By L-BFGS-B, with each unknown stretched so that all have about the same curvature."""
        if not self.unknowns:
            return self.start
        origin = encoded(self.unknowns, self.start)
        bounds = np.array([unknown.bounds for unknown in self.unknowns])
        with blas_threads(1):
            first, curvatures = self._curvatures(origin)
            size = max(float(curvatures.max()), 1.0)
            stretch = np.sqrt(size / np.maximum(np.abs(curvatures), max(size / 400, 1.0)))
            result = minimize(
                lambda steps: (self.cost(origin + stretch * steps) - first) / size,
                np.zeros(len(origin)),
                method="L-BFGS-B",
                bounds=(bounds - origin[:, None]) / stretch[:, None],
                options={
                    "eps": 1e-5,
                    "ftol": _TOLERANCE / size,
                    "maxcor": 30,
                    "maxiter": iterations,
                    "maxfun": 3 * iterations * (len(origin) + 1) // 2,
                },
            )
        return decoded(self.unknowns, origin + stretch * result.x, self.start)

    def standard_errors(self) -> Array:
        """At `start`, on the unknowns' own scales, from the Hessian. One on a bound has ∞."""
        origin = encoded(self.unknowns, self.start)
        steps = _PROBE * np.eye(len(origin))
        with blas_threads(1):
            centre, curvatures = self._curvatures(origin)
            hessian = np.diag(curvatures)
            for i, j in itertools.combinations(range(len(origin)), 2):
                along = self._second_difference(origin, steps[i] + steps[j], centre)
                hessian[i, j] = hessian[j, i] = (along - curvatures[i] - curvatures[j]) / 2
        # Each level of patches sees the same field again, which must not count as more evidence.
        sharpness, directions = np.linalg.eigh(hessian / self.patches.levels)
        errors = np.sqrt(directions**2 @ (1 / np.maximum(np.abs(sharpness), 1e-2)))
        for index, unknown in enumerate(self.unknowns):
            if min(abs(origin[index] - bound) for bound in unknown.bounds) < _PROBE:
                errors[index] = math.inf
        return errors

    def _curvatures(self, origin: Array) -> tuple[float, Array]:
        """The cost, and its second derivative in each unknown."""
        centre = self.cost(origin)
        steps = _PROBE * np.eye(len(origin))
        return centre, np.array([self._second_difference(origin, step, centre) for step in steps])

    def _second_difference(self, origin: Array, step: Array, centre: float) -> float:
        return (self.cost(origin + step) - 2 * centre + self.cost(origin - step)) / _PROBE**2
