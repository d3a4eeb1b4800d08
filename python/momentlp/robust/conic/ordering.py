"""A better order for ECOS's factorisation of (2.22)."""

import math

import numpy as np

from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.solvers.program import ConeProgram

# Minimum degree ordering puts a row last if it has this many entries, times the root of the order.
_DENSE = 10
# The cure pays where y's bounds are few beside the rows, and the zeros few beside the entries.
_ROWS_PER_BOUND, _ZEROS_PER_ENTRY = 4, 2
_FEWEST_ENTRIES = 5000


def with_bounds_factored_last(program: ConeProgram, data: ProblemData) -> ConeProgram:
    """The same program, with stored zeros in G's first rows: the cost, and the bounds of y.

    Such a row holds one y's slopes in every z. ECOS would eliminate it early, which joins all the
    blocks of slopes in one dense factor. It takes no ordering, but it leaves dense rows to the end.
    """
    G, moves = program.G, data.y_lower < data.y_upper
    rows = 1 + int(np.isfinite([data.y_lower[moves], data.y_upper[moves]]).sum())
    width = math.ceil(_DENSE * math.sqrt(sum(G.shape) + len(program.b))) + 1
    pays = _ROWS_PER_BOUND * (rows - 1) <= data.l and rows * width <= _ZEROS_PER_ENTRY * len(G.data)
    if not pays or width > G.shape[1] or len(G.data) < _FEWEST_ENTRIES:
        return program
    places = G.entry_columns() * np.int64(G.shape[0]) + G.indices
    zeros = np.add.outer(np.arange(width) * G.shape[0], np.arange(rows)).ravel()
    padded = np.sort(np.r_[places, zeros])
    padded = padded[np.diff(padded, prepend=-1) > 0]
    values = np.zeros(len(padded))
    values[padded.searchsorted(places)] = G.data
    starts = padded.searchsorted(np.arange(G.shape[1] + 1) * G.shape[0]).astype(np.int32)
    return program._replace(G=Csc(G.shape, starts, (padded % G.shape[0]).astype(np.int32), values))
