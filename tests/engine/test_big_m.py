"""The row y <= M x holds at x = 0, even if its units make the coefficient of y look like noise."""

import numpy as np
import pytest

import momentlp as mlp

DEMAND = np.random.default_rng(0).uniform(1, 3, (30, 4))


@pytest.mark.parametrize("coefficient", [1e-8, 1e-9, 1e-10, 1e-11])
@pytest.mark.parametrize(
    "known, method",
    [(mlp.Scenarios(DEMAND), method) for method in ("lshaped", "extensive")]
    + [(mlp.Moments.from_samples(DEMAND), method) for method in ("auto", "lp")],
)
def test_a_closed_plant_makes_nothing(coefficient, known, method):
    """Making costs 1 and buying 5. Only the last plant is cheap enough to open."""
    one, none = np.eye(4), np.zeros((4, 4))
    problem = mlp.Problem(
        c=[50, 50, 50, 2],
        d=[1] * 4 + [5] * 4,
        A=np.r_[-one, none],
        D=np.block([[coefficient * one, none], [-one, -one]]),
        b_z=np.r_[none, -one],
        sense="<=",
        x_bounds=(0, 1),
        integrality=1,
    )
    plan = mlp.solve(problem, known, method=method)
    assert (plan.status, plan.x.tolist()) == ("optimal", [0, 0, 0, 1])
    assert plan.objective == pytest.approx(2 + DEMAND.mean(axis=0) @ [5, 5, 5, 1])
