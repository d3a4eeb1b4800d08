"""The piecewise rule's program on the simplex method, with tangents in place of its cones.

Under a high penalty, what an interior point leaves of a zero is worth more than the tolerance. A
vertex leaves nothing. Only the cost needs the cones, so each round's rule is feasible, and each
round's duals give a bound.

A cone says that a quadratic form is nonnegative on one piece (see cpp/piecewise/master.cpp). A
tangent says so at one point of that piece, which lies a `share` of the way from left to right.
"""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from momentlp._core.conic import appraise
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import ConeProgram, ConeResult, LinearProgram, SolverStatus
from momentlp.tolerances import FINEST, ROUNDING

_MOST_ROUNDS = 100
# A row that holds a penalised y is met this many times more closely, at most.
_MOST_WEIGHT = 1e4


def solve_by_tangents(program: ConeProgram, control: Control) -> ConeResult:
    """Only an optimum is claimed. Its `primal` may miss the cones by a little."""
    c, G, h, linear, A, b = program
    rows = G.to_scipy().tocsr()
    forms, count = -rows[linear:], program.cones  # The cones have no constants.
    free = np.full(len(c), np.inf)
    dearest = _dearest(program, rows[:linear])
    weight = np.minimum(dearest, _MOST_WEIGHT)
    matrix = Csc.from_scipy(
        sparse.vstack([A.to_scipy(), sparse.diags_array(weight) @ rows[:linear]])
    )
    limits = np.r_[b, np.full(linear, -np.inf)], np.r_[b, weight * h[:linear]]
    tangents = sparse.csr_array((0, 3 * count))
    new = _tangents(np.arange(count).repeat(3), np.tile([0, 0.5, 1], count), count)
    lp, solved, last = LinearProgram(c, -free, free, matrix, *limits), None, free
    with Highs(lp, primal_feasibility_tolerance=FINEST) as highs:
        for _ in range(_MOST_ROUNDS):
            tangents = sparse.vstack([tangents, new], format="csr")
            added = np.zeros(new.shape[0])
            highs.add_rows(added, added + np.inf, Csc.from_scipy((new @ forms).T))
            status = highs.run(control)
            if status is SolverStatus.OPTIMAL:
                point, duals = highs.solution()
                solved = point, duals, tangents
            elif status is SolverStatus.UNBOUNDED:
                point = highs.ray
            else:
                break
            new = _most_violated(forms @ point, abs(forms) @ abs(point))
            if not new.shape[0] or np.array_equal(point, last):
                break
            last = point
    if solved is None:
        return ConeResult(SolverStatus.TIME_LIMIT if control.expired() else SolverStatus.FAILED)
    point, duals, tangents = solved
    of_A, of_G, of_tangents = np.split(duals, [len(b), len(b) + linear])
    answer = (
        point,
        -of_A,
        np.r_[np.maximum(-of_G, 0) * weight, np.maximum(of_tangents, 0) @ tangents],
    )
    cost, bound, gain = appraise(program, *answer)
    breach = np.maximum(rows[:linear] @ point - h[:linear], 0)
    gain = max(gain, (breach * dearest).max(initial=0))
    return ConeResult(SolverStatus.OPTIMAL, *answer, cost, bound, gain)


def _dearest(program: ConeProgram, rows: sparse.csr_array) -> Floats:
    """The highest price in each row, which is what a breach there may earn.

    The duals do not tell: a vertex gives no dual to a row that it slightly breaks. A change of y
    has its price in the equality that sums the cost at its node.
    """
    prices, dearest, entries = abs(program.c), np.ones(rows.shape[0]), rows.tocoo()
    np.maximum.at(prices, program.A.entry_columns(), abs(program.A.data))
    np.maximum.at(dearest, entries.row, prices[entries.col])
    return dearest


def _tangents(cones: NDArray[np.integer], share: Floats, count: int) -> sparse.csr_array:
    """Each is a row of weights on its cone's entries: left + right, 2 middle and left - right."""
    left, right = (1 - share) ** 2, share**2
    weights = np.c_[(left + right) / 2, share * (1 - share), (left - right) / 2]
    columns, starts = 3 * cones[:, None] + np.arange(3), 3 * np.arange(len(cones) + 1)
    return sparse.csr_array((weights.ravel(), columns.ravel(), starts), (len(cones), 3 * count))


def _most_violated(entries: Floats, sizes: Floats) -> sparse.csr_array:
    """The tangent at the lowest point of each form that dips below zero inside its piece."""
    total, twice_middle, difference = entries.reshape(-1, 3).T
    left, bend = (total + difference) / 2, total - twice_middle
    share = ((left - twice_middle / 2) / np.where(bend > 0, bend, np.inf)).clip(0, 1)
    dip = bend * share**2 - left
    noise = 2 * FINEST + ROUNDING / 100 * sizes[::3]
    cones = np.flatnonzero((share > 0) & (share < 1) & (dip > noise))
    return _tangents(cones, share[cones], len(total))
