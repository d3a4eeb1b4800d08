import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from support import verdicts

ROW = LinearConstraint([[1, -1]], 0.5, np.inf)


@pytest.mark.parametrize("integer", [0, 1])
@pytest.mark.parametrize(
    ("upper", "verdict"), [(0, "infeasible"), (3, "optimal"), (np.inf, "unbounded")]
)
def test_each_verdict(upper, verdict, integer):
    assert verdicts.minimise(np.array([-1, 0]), ROW, Bounds(0, upper), integer)[0] == verdict


@pytest.mark.parametrize("failing_call", [0, 1])
@pytest.mark.parametrize("status", [1, 2, 3, 4])
def test_a_solve_that_fails_is_no_verdict(monkeypatch, status, failing_call):
    calls = iter(range(3))

    def flaky(*arguments, **options):
        if next(calls) == failing_call:
            return OptimizeResult(status=status, success=False, message="Unknown")
        return milp(*arguments, **options)

    monkeypatch.setattr(verdicts, "milp", flaky)
    with pytest.raises(RuntimeError, match="no answer"):
        verdicts.minimise(np.array([-1, 0]), ROW, Bounds(0, 3))
