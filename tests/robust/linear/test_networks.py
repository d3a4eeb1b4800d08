"""Networks and the common kinds of model, against the whole LP."""

import numpy as np
import pytest

import momentlp as mlp
from momentlp.robust.linear import dantzig_wolfe, solve
from support.engine import rates, solved


def network(seed, nodes=24, m=5):
    """Buy capacity on arcs, then route uncertain demands, with a penalty on some shortages."""
    rng = np.random.default_rng(seed)
    arcs = 3 * nodes
    tails = np.r_[np.arange(nodes), rng.integers(nodes, size=arcs - nodes)]
    heads = (tails + np.r_[np.ones(nodes, int), rng.integers(1, nodes, arcs - nodes)]) % nodes
    flow = np.zeros((nodes, arcs))
    flow[tails, np.arange(arcs)], flow[heads, np.arange(arcs)] = -1, rng.choice([1, 0.9], arcs)
    bought = np.eye(arcs)[: arcs // 3]
    shortage = np.eye(nodes)[:, rng.random(nodes) < 0.3]
    b_z = np.eye(nodes + len(bought))[:, 1 : m + 1]
    lower = rng.uniform(0, 5, m)
    upper = lower + rng.uniform(1, 5, m)
    mean = lower + rng.random(m) * (upper - lower)
    problem = mlp.Problem(
        c=rng.uniform(1, 3, len(bought)),
        d=np.r_[rng.uniform(0, 2, arcs), np.full(shortage.shape[1], 30)],
        A=np.vstack([np.zeros((nodes, len(bought))), -np.eye(len(bought))]),
        D=np.block([[flow, shortage], [bought, np.zeros((len(bought), shortage.shape[1]))]]),
        b=np.r_[-rng.choice([40, 200]), np.zeros(nodes - 1 + len(bought))],
        b_z=b_z,
        A_z={0: -0.01 * np.eye(len(b_z), len(bought), -nodes)} if seed % 4 == 0 else None,
        sense=[">=", *rng.choice(["==", ">="], nodes - 1), *["<="] * len(bought)],
        y_bounds=(0, rng.choice([np.inf, 12], arcs + shortage.shape[1])),
    )
    return problem, mlp.Moments(lower, np.where(rng.random(m) < 0.1, np.inf, upper), mean)


@pytest.mark.parametrize("seed", range(10))
def test_generation_agrees_with_the_whole_lp(seed):
    problem, moments = network(seed)
    whole = mlp.solve(problem, moments, method="lp")
    assert whole.status == ("infeasible" if seed == 1 else "optimal")
    for threads in (1, 3):
        tuned = mlp.solve(problem, moments, threads=threads)
        assert (tuned.status, tuned.method) == (whole.status, "generation")
        assert tuned.objective == pytest.approx(whole.objective, rel=1e-7, nan_ok=True)
        if whole.status == "optimal":
            for _, lower, upper in tuned.history:
                assert lower - 1e-6 <= whole.objective <= upper + 1e-6


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize(
    ("make", "size"),
    [
        (mlp.examples.facility_location, (4, 6)),
        (mlp.examples.energy_capacity, (4,)),
        (mlp.examples.power_grid, (3,)),
        (mlp.examples.assemble_to_order, (8, 20)),
        (mlp.examples.appointments, (20,)),
        (mlp.examples.production_planning, (6,)),
    ],
)
def test_the_common_kinds_of_model(make, size, seed):
    problem, moments, _ = make(*size, rows=30, seed=seed)
    whole, tuned = (solved(problem, moments, method) for method in ("lp", "generation"))
    assert whole.status == tuned.status == "optimal"
    assert tuned.objective == pytest.approx(whole.objective, rel=2e-7)
    margin = 2e-7 * abs(whole.objective)
    assert all(low - margin <= whole.objective <= high + margin for _, low, high in tuned.history)


def test_a_grid_with_screened_line_limits_has_the_same_plan_and_prices(monkeypatch):
    problem, moments, _ = mlp.examples.power_grid(4, rows=30)
    whole = solved(problem, moments, "lp")
    monkeypatch.setattr(dantzig_wolfe, "_SCREENED_SLOPES", 0)
    tuned = solved(problem, moments, "generation")
    assert (tuned.status, tuned.objective) == ("optimal", pytest.approx(whole.objective, rel=2e-7))
    expected = rates(problem, moments, method="lp").upper
    assert rates(problem, moments).upper == pytest.approx(expected, rel=1e-4, abs=1e-4)


def test_a_time_limit_leaves_a_finite_bound_though_x_has_no_upper_one(monkeypatch):
    problem, moments, _ = mlp.examples.energy_capacity(6, rows=30)
    optimum = mlp.solve(problem, moments).objective
    monkeypatch.setattr(solve, "_SLOW_NONZEROS", 0)
    assert 0 < mlp.solve(problem, moments, time_limit=60).history[0][1] < optimum
