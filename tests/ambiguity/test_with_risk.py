"""An ambiguity set together with a risk."""

import math

import pytest

import momentlp as mlp

# Buy x at 1. Each unit short then costs 4, and each unit over costs 2.
BUYER = {"c": [1], "d": [4, 2], "A": [[1]], "D": [[1, -1]], "b_z": [[1]]}


@pytest.mark.parametrize("rule", ["linear", "exact"])
@pytest.mark.parametrize(
    ("order", "objective"), [(1, 10 + 4 * 2), (math.inf, 10 + 1 / 3 + 4 * 2 / 3)]
)
def test_cvar_over_a_ball_around_one_row(order, objective, rule):
    """At order 1 the worse half moves twice the radius. At infinity, x = 10 + 1 / 3."""
    ball = mlp.Wasserstein([[10]], 1, order=order, lower=0, upper=30, scale=1)
    fixed = {"x_bounds": (10, 10)} if order == 1 else {}
    plan = mlp.solve(mlp.Problem(**BUYER, **fixed), ball, rule=rule, risk=mlp.CVaR(0.5))
    assert plan.status == "optimal"
    assert plan.objective == pytest.approx(objective)
