"""A covariance matrix: its validation, and its square root."""

from typing import Any

import numpy as np

from momentlp.model.arrays import Floats, Names, as_floats, first, frozen, require_finite_table
from momentlp.model.errors import InputError
from momentlp.model.labels import Labels, labels_of, require_same_order
from momentlp.tolerances import FEASIBILITY, ROUNDING

# The matrix is dense, and its eigenvectors are needed.
MOST_Z = 5000


def require_few_z(m: int) -> None:
    if m > MOST_Z:
        raise InputError(
            f"A covariance takes at most {MOST_Z:,} z, not {m:,}. Use variances alone."
        )


def as_covariance(given: Any, m: int, names: Names | None, order: Labels) -> Floats:
    require_few_z(m)
    if hasattr(given, "columns"):
        require_same_order("covariance", labels_of(given), order or labels_of(given, 0))
        require_same_order("covariance", labels_of(given, 0), order or labels_of(given))
    matrix = as_floats("covariance", given)
    matrix = matrix.reshape(1, 1) if matrix.size == m == 1 else matrix
    if matrix.shape != (m, m):
        raise InputError(
            f"covariance has shape {matrix.shape}, but needs ({m}, {m}). For each z's own "
            "variance alone, pass variance=."
        )
    require_finite_table("covariance", matrix, names)
    std = np.sqrt(abs(matrix.diagonal()))
    if (bad := first(abs(matrix - matrix.T) > FEASIBILITY * np.outer(std, std))) is not None:
        i, j = divmod(bad, m)
        raise InputError(
            f"covariance[{i}, {j}] is {matrix[i, j]:.12g}, but covariance[{j}, {i}] is "
            f"{matrix[j, i]:.12g}; make the matrix symmetric."
        )
    matrix = matrix / 2 + matrix.T / 2
    least = np.linalg.eigvalsh(_correlation(matrix))[0] if m else 0
    if least < -FEASIBILITY or matrix[std == 0].any():
        raise InputError(
            "covariance is not positive semidefinite: it gives some combination of z a negative "
            "variance. Estimate it from complete rows, as Moments.from_samples(z, covariance=True) "
            "does, or raise its negative eigenvalues to 0."
        )
    return frozen(matrix)


def square_root(covariance: Floats) -> Floats:
    """L with L L' = covariance. Its columns are the principal components, the largest first."""
    values, vectors = np.linalg.eigh(_correlation(covariance))
    kept = np.flatnonzero(values > ROUNDING * len(values))[::-1]
    return np.sqrt(covariance.diagonal())[:, None] * vectors[:, kept] * np.sqrt(values[kept])


def _correlation(covariance: Floats) -> Floats:
    std = np.sqrt(abs(covariance.diagonal()))
    std = np.where(std > 0, std, 1)
    return covariance / std / std[:, None]
