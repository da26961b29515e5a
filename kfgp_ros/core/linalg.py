"""The few dense operations that the filter is made of, and the threads that they may use.

numpy and scipy each bring a pool of spinning threads. On a small computer the two fight each other
and the rest of the robot, and one thread is several times faster than both pools together.
"""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache

import numpy as np
from numpy.typing import NDArray
from scipy.linalg import blas, lapack

Array = NDArray[np.float64]
Indices = NDArray[np.intp]

try:
    from threadpoolctl import ThreadpoolController
except ImportError:
    # rosdep has no key for it. A distribution's numpy and scipy share one BLAS, though, and the
    # executables hold that to one thread through the environment.
    ThreadpoolController = None

_lock = threading.Lock()
_limit = ExitStack()
_holders = 0


def cholesky(matrix: Array) -> Array:
    """The lower factor of a positive semi-definite matrix, in Fortran order.

    Only the upper triangle is read. Where rounding has made the matrix indefinite, its diagonal
    is raised until it no longer is.
    """
    if not len(matrix):
        return np.empty((0, 0))
    factor, failed = lapack.dpotrf(matrix.T, lower=True)
    if not failed and np.isfinite(factor[-1, -1]):
        return factor
    scale = max(1.0, matrix.diagonal().max())
    for lift in np.logspace(-14, -4, 6):
        factor, failed = lapack.dpotrf(matrix.T + lift * scale * np.eye(len(matrix)), lower=True)
        if not failed and np.isfinite(factor[-1, -1]):
            return factor
    raise ValueError("a covariance is not positive definite: is the kernel a valid one?")


def clipped_cholesky(matrix: Array) -> Array:
    """`cholesky` for eigenvalues from 0 to 1, where those that rounding made negative become 0.

    Unlike a raised diagonal, that leaves all other directions exact.
    """
    lift = 1e-11 * np.eye(len(matrix))
    factor, failed = lapack.dpotrf((matrix + lift).T, lower=True, overwrite_a=True)
    if not failed:
        return factor
    values, vectors = np.linalg.eigh(matrix, UPLO="U")
    return cholesky(vectors * np.maximum(values, 0) @ vectors.T + lift)


def solve_lower(factor: Array, columns: Array, transposed: bool = False) -> Array:
    """L⁻¹ B, or L⁻ᵀ B, for a lower-triangular L."""
    if not columns.size:
        return columns.copy()
    # Solving from the right on the transpose spares BLAS a reordered copy of a C-ordered B.
    return blas.dtrsm(1.0, factor, columns.T, side=1, lower=True, trans_a=not transposed).T


def solve_factored(factor: Array, columns: Array) -> Array:
    """(L Lᵀ)⁻¹ B."""
    return solve_lower(factor, solve_lower(factor, columns), transposed=True)


def invert_lower(factor: Array) -> Array:
    """L⁻¹. By halves, since a few large products are twice as fast as LAPACK's own routine."""
    size, half = len(factor), len(factor) // 2
    if size <= 64:
        return np.asarray(lapack.dtrtri(factor, lower=True)[0])
    inverse = np.zeros((size, size), order="F")
    upper = inverse[:half, :half] = invert_lower(factor[:half, :half])
    lower = inverse[half:, half:] = invert_lower(factor[half:, half:])
    part = blas.dtrmm(-1.0, upper, factor[half:, :half], side=1, lower=True)
    inverse[half:, :half] = blas.dtrmm(1.0, lower, part, lower=True, overwrite_b=True)
    return inverse


def add_gram(matrix: Array, rows: Array) -> None:
    """Add Uᵀ U to a symmetric, C-ordered matrix in place."""
    if matrix.size:
        blas.dgemm(1.0, rows.T, rows.T, beta=1.0, c=matrix.T, trans_b=True, overwrite_c=True)


def column_dots(left: NDArray, right: NDArray) -> NDArray:
    """The diagonal of Aᵀ B."""
    return np.einsum("ij,ij->j", left, right)


@cache
def _pools() -> "ThreadpoolController":
    return ThreadpoolController().select(user_api="blas")


@contextmanager
def blas_threads(count: int) -> Iterator[None]:
    """The limit is the process's, so the first to enter sets it and the last to leave lifts it."""
    global _holders
    with _lock:
        if not _holders and ThreadpoolController is not None:
            _limit.enter_context(_pools().limit(limits=count))
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if not _holders:
                _limit.close()
