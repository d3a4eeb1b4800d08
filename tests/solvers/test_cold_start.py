import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.cold_start import run_cold
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus


def many_parts(seed, budgets, room=0.5, parts=800):
    """Parts with two rows and three columns, under a few budgets."""
    rng = np.random.default_rng(seed)
    own = sparse.block_diag([*map(sparse.coo_array, rng.uniform(0.2, 1, (parts, 2, 3)))])
    matrix = sparse.vstack([own, rng.uniform(0, 1, (budgets, 3 * parts))], "csc")
    upper = np.r_[rng.uniform(1, 2, 2 * parts), np.full(budgets, room * parts)]
    lower = np.where(rng.random(len(upper)) < 0.2, 0.1, -np.inf)
    ends = np.zeros(3 * parts), rng.choice([1, np.inf], 3 * parts)
    return LinearProgram(-rng.random(3 * parts), *ends, Csc.from_scipy(matrix), lower, upper)


@pytest.mark.parametrize(("budgets", "room"), [(0, 1), (1, 0.5), (3, 0.5), (2, 9)])
def test_the_parts_give_a_basis_near_the_optimum(budgets, room, monkeypatch):
    lp, pivots, run = many_parts(budgets, budgets, room), [], Highs.run

    def counting(self, control):
        status = run(self, control)
        if self is highs:
            pivots.append(self._highs.getInfo().simplex_iteration_count)
        return status

    monkeypatch.setattr(Highs, "run", counting)
    rows = LinearConstraint(lp.matrix.to_scipy().copy(), lp.row_lower, lp.row_upper)
    expected = milp(lp.cost, constraints=rows, bounds=Bounds(lp.lower, lp.upper)).fun
    with Highs(lp) as highs:
        assert run_cold(highs, lp, Control()) is SolverStatus.OPTIMAL
        assert highs.objective() == pytest.approx(expected) == highs.bound()
    assert sum(pivots) <= (300 if room < 1 else 0)


def test_a_budget_that_cannot_be_met_is_proven_so():
    lp = many_parts(0, 1, room=1e-3)
    with Highs(lp) as highs:
        assert run_cold(highs, lp, Control()) is SolverStatus.INFEASIBLE
