"""The field at many points and one time: the main cost of a mapping cycle."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import prod
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

from kfgp_ros.core.filter.observation import output_rows
from kfgp_ros.core.filter.state import State
from kfgp_ros.core.linalg import Array, clipped_cholesky, column_dots, solve_factored, solve_lower
from kfgp_ros.core.model import Model
from kfgp_ros.core.model.kernels.space import RadialKernel, SpaceKernel

# Kernel columns are made in pieces that stay in the processor's cache.
_CHUNK_ENTRIES = 60_000
_FEWEST_COLUMNS = 200

# Single precision is used while rounding is expected to stay below this share of the prior.
_SINGLE_PRECISION_ERROR = 1e-4

# Beyond this squared distance every kernel is zero in single precision, and none overflows.
_FAR = 1e4


@dataclass(frozen=True)
class Readout:
    """The posterior at one time, reduced so that a point costs one triangular product.

    With k = k(Z, x), the mean is αᵀ k and the explained variance is |R k|².
    """

    kernel: SpaceKernel
    locations: Array
    weights: Array  # α = K⁻¹ f, (M,)
    root: Array  # R, (M, M), lower triangular, with Rᵀ R = K⁻¹ D_f K⁻¹

    @classmethod
    def at(cls, state: State, model: Model, time: float) -> "Readout":
        """For a state with at least one location."""
        mean, explained = state.field(output_rows(model.time, state.time, np.array([time]))[0])
        whitened, _ = lapack.dsygst(explained.T, state.factor, lower=True, overwrite_a=True)
        # Factored from the last row up, the root is lower triangular like L⁻¹, and so is R.
        # Reversal moves the valid triangle to the side that is read.
        whitened_root = clipped_cholesky(np.ascontiguousarray(whitened[::-1, ::-1]))[::-1, ::-1]
        root = solve_lower(state.factor, whitened_root, transposed=True).T
        weights = solve_factored(state.factor, mean[:, None])[:, 0]
        return cls(model.space, state.locations, weights, root)

    def at_points(self, points: Array) -> tuple[Array, Array]:
        """The mean and the explained variance at (n, d) points."""
        mean, explained = np.empty((2, len(points)))
        for start in range(0, len(points), self._chunk):
            part = slice(start, start + self._chunk)
            columns = self.kernel.covariance(self.locations, points[part])
            mean[part], explained[part] = _reduce(columns, self.weights, self.root)
        return mean, explained

    def on_axes(self, axes: list[Array]) -> tuple[Array, Array]:
        """The same for every combination of the axes' coordinates, x fastest, for a radial kernel.

        Squared distances are then sums of per-axis tables, and single precision usually serves.
        """
        assert isinstance(self.kernel, RadialKernel)
        precision: Any = np.float32 if self._single_is_enough else np.float64
        weights, root = self.weights.astype(precision), self.root.astype(precision, order="F")
        run = min(len(axes[0]), self._chunk)
        mean, explained = np.empty((2, prod(map(len, axes[1:])), len(axes[0])))
        for left in range(0, len(axes[0]), run):
            along = self._gaps(0, axes[0][left : left + run]).astype(precision)
            for rows, across, slid in self._gaps_to_rows(axes, self._chunk // run, precision):
                if slid is None:
                    squared = across[:, :, None] + np.square(along)[:, None, :]
                else:
                    squared = slid[:, :, None] + along[:, None, :]
                    np.square(squared, out=squared)
                    squared += across[:, :, None]
                squared = np.minimum(squared, _FAR, out=squared).reshape(len(weights), -1)
                layers = _reduce(self.kernel.profile(squared), weights, root)
                tile = np.s_[rows, left : left + run]
                mean[tile], explained[tile] = (part.reshape(-1, along.shape[1]) for part in layers)
        return mean.ravel(), explained.ravel()

    @property
    def _chunk(self) -> int:
        return max(_FEWEST_COLUMNS, _CHUNK_ENTRIES // len(self.locations))

    @property
    def _single_is_enough(self) -> bool:
        """Rounding in k reaches the result through R and α, from the few locations near a cell."""
        gain = max(np.sqrt(column_dots(self.root, self.root).max()), np.abs(self.weights).max())
        return bool(10 * np.finfo(np.float32).eps * gain < _SINGLE_PRECISION_ERROR)

    def _gaps_to_rows(
        self, axes: list[Array], count: int, precision: Any
    ) -> Iterator[tuple[slice, NDArray, NDArray | None]]:
        """The grid's rows, `count` at a time, each with its (M, count) squared gaps in y and z.

        With a slanted kernel, the third item is what each row adds to the gaps in x.
        """
        assert isinstance(self.kernel, RadialKernel)
        metric = self.kernel.metric
        slant = metric[1, 0] / metric[1, 1] if len(axes) > 1 else 0.0
        shape = [len(axis) for axis in axes[:0:-1]]
        cells = np.indices(shape).reshape(len(shape), prod(shape))[::-1]
        for top in range(0, prod(shape), self._chunk):
            table = np.zeros((len(self.locations), min(self._chunk, prod(shape) - top)), precision)
            some = enumerate(cells[:, top : top + self._chunk], start=1)
            gaps = [self._gaps(axis, axes[axis][indices]) for axis, indices in some]
            table += sum(map(np.square, gaps))
            for start in range(0, table.shape[1], count):
                part = np.s_[:, start : start + count]
                slid = (slant * gaps[0][part]).astype(precision) if slant else None
                yield slice(top + start, top + start + table[part].shape[1]), table[part], slid

    def _gaps(self, axis: int, coordinates: Array) -> Array:
        assert isinstance(self.kernel, RadialKernel)
        gaps = np.subtract.outer(self.locations[:, axis], coordinates)
        return np.clip(gaps * self.kernel.metric[axis, axis], -_FAR, _FAR)


def _reduce(columns: NDArray, weights: NDArray, root: NDArray) -> tuple[NDArray, NDArray]:
    """αᵀ k and |R k|² for each of (M, n) columns, which are overwritten."""
    mean = weights @ columns
    multiply = blas.strmm if root.dtype == np.float32 else blas.dtrmm
    product = multiply(1.0, root, columns.T, side=1, lower=True, trans_a=True, overwrite_b=True).T
    return mean, column_dots(product, product)
