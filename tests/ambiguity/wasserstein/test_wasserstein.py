import math

import numpy as np
import pytest
from scipy.optimize import linprog

import momentlp as mlp
from momentlp import examples
from support.ambiguity_lp import ball_optimum
from support.generators import random_arguments


def random_ball(seed):
    rng = np.random.default_rng(seed)
    m, rows = rng.integers(1, 4), rng.integers(2, 5)
    arguments = random_arguments(rng, m)
    if seed % 5 == 0:
        arguments["integrality"] = rng.integers(0, 2, len(arguments["c"]))
    z = rng.uniform(-2, 2, (rows, m)).round(1)
    ball = mlp.Wasserstein(
        z,
        rng.choice([0.05, 0.4, 2]),
        order=rng.choice([1, math.inf]),
        lower=rng.choice([-2, -3, -np.inf], m),
        upper=rng.choice([2, 4, np.inf], m),
        scale=rng.choice([0, 0.5, 1, 1, 2], m),
        probabilities=rng.dirichlet(np.ones(rows)),
    )
    return mlp.Problem(**arguments), ball


def distance(ball, worst):
    """The least cost of moving the rows onto `worst`, by the transport LP."""
    gaps = abs(ball.z[:, None] - worst.z) / np.where(ball.scale > 0, ball.scale, 1e-6)
    costs = gaps.sum(axis=2) if ball.order == 1 else gaps.max(axis=2) > ball.radius + 1e-9
    rows, points = costs.shape
    share = np.vstack([np.kron(np.eye(rows), worst.probabilities), np.tile(np.eye(points), rows)])
    plan = linprog(
        (costs * worst.probabilities).ravel(),
        A_eq=share,
        b_eq=np.r_[ball.probabilities, [1] * points],
    )
    return plan.fun - ball.radius * (ball.order == 1)


@pytest.mark.parametrize("seed", range(60))
def test_small_cases_agree_with_enumeration(seed):
    problem, ball = random_ball(seed)
    status, best = ball_optimum(problem, ball)
    exact = mlp.solve(problem, ball, rule="exact")
    assert exact.status == status
    if status != "optimal":
        return
    near = {"rel": 1e-6, "abs": 1e-6}
    assert exact.objective == pytest.approx(best, **near)
    assert ball_optimum(problem, ball, exact.x)[1] == pytest.approx(best, **near)
    assert distance(ball, exact.gap.worst_case) <= 1e-5
    if not problem.integrality.any():
        classical = mlp.solve(problem, exact.gap.worst_case, method="extensive")
        assert classical.objective == pytest.approx(best, rel=1e-4, abs=1e-4)

    plan = mlp.solve(problem, ball)
    assert plan.lower_bound - 1e-5 <= best <= plan.upper_bound + 1e-5
    assert problem._sign * (ball_optimum(problem, ball, plan.x)[1] - plan.objective) <= 1e-5
    assert (plan.status == "optimal") == (plan.objective == pytest.approx(best, **near))


@pytest.mark.parametrize("order", [1, math.inf])
@pytest.mark.parametrize(
    "example",
    [
        examples.newsvendors(4, rows=8),
        examples.assemble_to_order(5, 4, rows=6),
        examples.appointments(4, rows=8),
        examples.facility_location(3, 4, rows=5),
        examples.power_grid(2, rows=4),
        examples.energy_capacity(2, rows=4),
    ],
)
def test_radius_zero_is_classical_and_a_larger_one_is_never_better(example, order):
    balls = [mlp.Wasserstein(example.distribution, r, order=order, lower=0) for r in (0, 0.1, 1)]
    objectives = [mlp.solve(example.problem, ball).objective for ball in balls]
    classical = mlp.solve(example.problem, example.distribution)
    assert objectives[0] == pytest.approx(classical.objective, rel=1e-6)
    assert objectives[0] < objectives[1] < objectives[2]


@pytest.mark.parametrize("order", [1, math.inf])
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_cvar_agrees_with_enumeration(order, seed):
    """The threshold t is a last x, and the excess a last y."""
    rng = np.random.default_rng(seed)
    ball = mlp.Wasserstein(rng.uniform(1, 9, (5, 2)), 0.3, order=order, lower=0, upper=12)
    b_z, sense = [[1, 0], [-1, 2], [0, 0]], [">=", ">=", "<="]
    problem = mlp.Problem(c=[1], d=[2, 3], A=[1, 1], D=np.eye(2), b_z=b_z[:2], sense=">=")
    with_excess = mlp.Problem(
        c=[1, 0.5],
        d=[1, 1.5, 0.5 / 0.4],
        A=[[1, 0], [1, 0], [0, -1]],
        D=[[1, 0, 0], [0, 1, 0], [2, 3, -1]],
        b_z=b_z,
        sense=sense,
    )
    solution = mlp.solve(problem, ball, risk=mlp.CVaR(0.6, 0.5), rule="exact")
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(ball_optimum(with_excess, ball)[1])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"radius": -1}, "0 or more"),
        ({"radius": 1, "order": 2}, "pass 1 or math.inf"),
        ({"radius": 1, "lower": 2}, "beyond its bounds"),
        ({"radius": 1, "scale": -1}, "0 or more"),
        ({"radius": 1, "probabilities": [1, 0]}, "No column of z varies"),
    ],
)
def test_bad_balls_are_refused(arguments, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Wasserstein([[1], [3]], **arguments)
