"""Cone programs for the adapters' tests."""

import numpy as np
from scipy import sparse

from momentlp.model.matrix import Csc
from momentlp.solvers.program import ConeProgram


def random_lp(size):
    """Sparse, but with factors that fill in, so that a large one takes minutes."""
    rng = np.random.default_rng(0)
    places = rng.integers(size, size=12 * size), np.arange(size).repeat(12)
    rows = sparse.coo_array((rng.random(12 * size), places), shape=(size, size))
    G = Csc.from_scipy(sparse.vstack([rows, -sparse.eye(size)]))
    h = np.r_[np.ones(size), np.zeros(size)]
    return ConeProgram(-np.ones(size), G, h, 2 * size, Csc.zeros(0, size), np.empty(0))
