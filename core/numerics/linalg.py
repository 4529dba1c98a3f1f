"""Matrix products through SciPy's BLAS.

Inside the QGIS executable, NumPy's ``@`` can bind to GSL's unoptimised BLAS and run 30 to 60 times
slower. SciPy's Fortran interface is not affected, so every large product goes through here.
"""

from __future__ import annotations

import numpy as np
from scipy import sparse
from scipy.linalg import blas, eigh, qr

from .gemm import gemm

# OpenBLAS shares a product of more multiplications than this among threads of its own. They then
# spin, and take the cores from the threads that work on tiles.
MOST_ON_ONE_THREAD = 1 << 18
LEAST_ROWS = 32


def product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """``a @ b`` for matrices: float32 if both are, else float64. Transposes are not copied.

    A narrow product goes in pieces, which get no threads. The pieces also fix its rounding, and
    with that the maps of the single run and of saved models.
    """
    step = MOST_ON_ONE_THREAD // max(b.size, 1)
    if not b.size or not LEAST_ROWS <= step < len(a):
        return whole_product(a, b)
    single, flip_b = a.dtype == b.dtype == np.float32, bool(b.flags.f_contiguous)
    result = np.empty((len(a), b.shape[1]), np.float32 if single else np.float64)
    # BLAS is column-major, so it computes the transpose, b' a'.
    left = np.asfortranarray(b if flip_b else b.T, result.dtype)
    a, routine = np.ascontiguousarray(a, result.dtype), blas.sgemm if single else blas.dgemm
    for start in range(0, len(a), step):
        rows = slice(start, start + step)
        routine(1.0, left, a[rows].T, c=result[rows].T, trans_a=flip_b, overwrite_c=True)
    return result


def whole_product(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """`product` in one piece, during which other threads can run."""
    dtype = np.float32 if a.dtype == b.dtype == np.float32 else np.float64
    if 0 in a.shape or 0 in b.shape:
        return np.zeros((a.shape[0], b.shape[1]), dtype)
    return gemm(_packed(a, dtype), _packed(b, dtype))


def _packed(matrix: np.ndarray, dtype: type) -> np.ndarray:
    if matrix.dtype == dtype and matrix.flags.forc and matrix.flags.aligned:
        return matrix
    return np.array(matrix, dtype, order="F" if matrix.flags.f_contiguous else "C")


def squared_norms(points: np.ndarray) -> np.ndarray:
    return np.einsum("ij,ij->i", points, points)


def squared_distances(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Squared distance from every row of ``a`` to every row of ``b``. Centre the rows first."""
    distances = product(-2 * a, b.T)
    distances += squared_norms(a)[:, None]
    distances += squared_norms(b)
    return np.maximum(distances, 0, out=distances)


def principal_axes(covariance: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The largest variances and their axes, as columns whose largest entry is positive."""
    variances, axes = eigh(covariance)
    variances, axes = variances[::-1][:count], axes[:, ::-1][:, :count]
    largest = axes[np.abs(axes).argmax(axis=0), np.arange(axes.shape[1])]
    return np.maximum(variances, 0), axes * np.sign(largest)


def randomised_svd(
    matrix: sparse.csr_matrix, count: int, random: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """About the ``count`` largest singular values, and their right singular vectors as columns.

    It takes three power iterations from eight spare directions (Halko, Martinsson and Tropp 2011).
    """
    axes = random.normal(size=(matrix.shape[1], count + 8)).astype(np.float32)
    for _ in range(3):
        axes = qr(matrix.T @ (matrix @ axes), mode="economic")[0]
    reached = (matrix @ axes).astype(float)
    variances, turn = principal_axes(product(reached.T, reached), count)
    return np.sqrt(variances), product(axes, turn)
