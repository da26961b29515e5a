"""GPyTorch's sparse GP regression (Titsias's SGPR) on all samples so far."""

import gpytorch
import numpy as np
import torch
from gpytorch.kernels import InducingPointKernel, MaternKernel
from scipy.cluster.vq import kmeans2

from benchmarks.contenders.scikit_window import SMOOTHNESS
from kfgp_ros.core.linalg import Array


class _Sgpr(gpytorch.models.ExactGP):
    def __init__(self, model: dict, inputs: Array, values: Array, inducing: Array) -> None:
        likelihood = gpytorch.likelihoods.GaussianLikelihood().double()
        likelihood.noise = model["noise_variance"] / model.get("variance", 1.0)
        super().__init__(torch.tensor(inputs), torch.tensor(values), likelihood)
        axes = inputs.shape[1] - 1
        space = MaternKernel(SMOOTHNESS[model["space"]["kernel"]], active_dims=range(axes))
        time = MaternKernel(SMOOTHNESS[model["time"]["kernel"]], active_dims=[axes])
        space.lengthscale = time.lengthscale = 1.0  # the inputs come in length scales
        self.covar_module = InducingPointKernel(space * time, torch.tensor(inducing), likelihood)

    def forward(self, inputs: torch.Tensor) -> gpytorch.distributions.MultivariateNormal:
        zeros = torch.zeros(len(inputs), dtype=inputs.dtype)
        return gpytorch.distributions.MultivariateNormal(zeros, self.covar_module(inputs))


class SparseGpytorch:
    """The true model is given. Inducing points sit at k-means centres of the samples in space-time.

    No time is spent on training, and the centres are placed once, outside the timed cycles.
    """

    def __init__(self, model: dict, inducing_points: int) -> None:
        torch.set_num_threads(1)
        self._model, self._count = model, inducing_points
        self._scales = np.append(model["space"]["length_scale"], model["time"]["length_scale"])
        self._rows = np.empty((0, len(self._scales) + 1))
        self._inducing: Array | None = None

    def update(self, positions: Array, times: Array, values: Array, sources: object = None) -> None:
        inputs = np.column_stack([positions, times]) / self._scales
        scaled = (values - self._model.get("mean", 0.0)) / self._model.get("variance", 1.0) ** 0.5
        self._rows = np.vstack([self._rows, np.column_stack([inputs, scaled])])
        if self._inducing is None:
            self._inducing = kmeans2(inputs, self._count, minit="++", seed=0)[0]

    def predict(self, points: Array, time: float) -> tuple[Array, Array]:
        gp = _Sgpr(self._model, self._rows[:, :-1], self._rows[:, -1], self._inducing)
        inputs = torch.tensor(np.column_stack([points, np.full(len(points), time)]) / self._scales)
        with torch.no_grad(), gpytorch.settings.fast_pred_var():
            posterior = gp.double().eval()(inputs)
            mean, variance = posterior.mean.numpy(), posterior.variance.numpy()
        prior = self._model.get("variance", 1.0)
        return self._model.get("mean", 0.0) + prior**0.5 * mean, prior * variance
