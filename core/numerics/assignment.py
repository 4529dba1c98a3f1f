"""The one-to-one pairing of least cost, by the Hungarian method."""

from __future__ import annotations

import numpy as np


def best_pairs(costs: np.ndarray, maximize: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The rows and columns that `scipy.optimize.linear_sum_assignment` pairs."""
    # Loading SciPy's optimisers takes as long as mapping a small image, and few runs need them.
    from scipy.optimize import linear_sum_assignment

    rows, columns = linear_sum_assignment(costs, maximize)
    return rows, columns
