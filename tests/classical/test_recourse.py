"""The best recourse, its cost and its expectation, against one LP for each scenario."""

import pickle

import numpy as np
import pytest

import momentlp as mlp
from momentlp._core import recourse as core
from momentlp.classical.expectation import expected_recourse
from momentlp.classical.recourse import BestRecourse, recourse_costs
from momentlp.classical.second_stage import FAILED, INFEASIBLE, OPTIMAL, Answer
from momentlp.examples import example_1, example_3, steel_family
from momentlp.model.distributions import Discrete
from momentlp.runtime.control import Control
from support.extensive_lp import data_at, objective_at, possible_scenarios, random_classical_case


def cost_at(problem, x, z):
    value = objective_at(problem, x, z)
    if np.isnan(value):
        return np.inf
    return (-1 if problem.maximize else 1) * (value - problem.offset - problem.c @ x)


def assert_summary(found, costs, weights):
    feasible = costs < np.inf
    assert found.infeasible == pytest.approx(weights[~feasible].sum(), abs=1e-12)
    if not feasible.any():
        assert np.isnan(found.mean)
    elif costs.min() == -np.inf:
        assert found.mean == -np.inf
    else:
        mean = np.average(costs[feasible], weights=weights[feasible])
        variance = np.average((costs[feasible] - mean) ** 2, weights=weights[feasible])
        assert found[:2] == pytest.approx((mean, variance), abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_random_problems(monkeypatch, seed):
    monkeypatch.setattr("momentlp.classical.support._FEW_SCENARIOS", 0)
    problem, distribution = random_classical_case(seed)
    x = np.random.default_rng(seed).integers(0, 4, len(problem.c)) * 1.0
    z, weights = possible_scenarios(distribution)
    costs = np.array([cost_at(problem, x, point) for point in z])
    assert recourse_costs(problem, x, z, Control()) == pytest.approx(costs, abs=1e-6)
    assert_summary(expected_recourse(problem, x, distribution, Control()), costs, weights)

    sense, (lower, upper) = np.array(problem.sense), problem.y_bounds
    for point, y, cost in zip(z, BestRecourse(problem, x)(z), costs, strict=True):
        if not np.isfinite(cost):
            assert np.isnan(y).all()
            continue
        A, b, d = data_at(problem, point)
        excess = A @ x + problem.D @ y - b
        assert (excess[sense != ">="] < 1e-6).all() and (excess[sense != "<="] > -1e-6).all()
        assert (lower <= y).all() and (y <= upper).all()
        assert (-1 if problem.maximize else 1) * d @ y == pytest.approx(cost, abs=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_boxes_agree_with_a_sweep_of_every_scenario(seed):
    """Joint blocks on costs, on rows and on both, with a recourse that sometimes fails."""
    rng = np.random.default_rng(seed)
    on_rows, on_costs = np.array([1, 1, 0, 0, 1, 1, 0]), np.array([0, 0, 1, 1, seed % 2, 0, 1])
    problem = mlp.Problem(
        c=[1, 1],
        d=rng.uniform(-4, -1, 5),
        A=-rng.random((4, 2)),
        D=rng.uniform(0.1, 1, (4, 5)),
        b=rng.uniform(0, 2, 4),
        b_z=rng.normal(size=(4, 7)) * on_rows,
        d_z=rng.normal(size=(5, 7)) * on_costs * (seed % 4 > 0),
        A_z={5: rng.normal(size=(4, 2)) / 4},
        sense="<=",
        y_bounds=(0, 3),
    )
    shapes = [(9, 2), (7, 2), (3, 1), (5, 1), (4, 1)]
    distribution = mlp.Independent(
        [rng.uniform(-1, 1, shape) for shape in shapes],
        [rng.dirichlet(np.ones(shape[0])) for shape in shapes],
    )
    x, (z, weights) = np.ones(2), possible_scenarios(distribution)
    costs = recourse_costs(problem, x, z, Control())
    assert costs[::400] == pytest.approx([cost_at(problem, x, point) for point in z[::400]])
    assert_summary(expected_recourse(problem, x, distribution, Control()), costs, weights)


def test_a_product_too_large_to_list():
    problem, _, distribution = steel_family(50)
    x = mlp.solve(problem, distribution).x
    found = expected_recourse(problem, x, distribution, Control())
    assert problem.c @ x + found.mean == pytest.approx(-889.650110954, rel=2e-7)
    costs = recourse_costs(problem, x, distribution.sample(20_000, seed=0).z, Control())
    assert found.variance == pytest.approx(costs.var(), rel=0.1)


def test_an_outlier_costs_the_other_rows_no_accuracy():
    problem, x = example_1().problem, np.array([31.5])
    z = np.array([[21, 8], [25, 8], [21.3, 7.7], [1e13, 1e13], [-1e13, 8]])
    expected = [cost_at(problem, x, point) for point in z]
    assert recourse_costs(problem, x, z, Control()) == pytest.approx(expected, rel=1e-9)


def test_no_time_gives_no_numbers():
    problem, _, distribution = example_3()
    x, control = np.array([23.0]), Control(time_limit=0)
    assert np.isnan(recourse_costs(problem, x, distribution.sample(5).z, control)).all()
    assert expected_recourse(problem, x, distribution, control) is None


def test_the_rule_survives_pickling():
    rule = pickle.loads(pickle.dumps(BestRecourse(example_1().problem, [31.5])))
    assert rule([21, 8]) == pytest.approx([21, 0])


@pytest.mark.parametrize("kind", [core.Sweep, core.OwnBases])
def test_the_core_refuses_arrays_that_do_not_fit(kind):
    data, z, weights = example_1().problem._data, np.ones((3, 2)), np.ones(3)
    y, sweep = np.zeros(2), kind(data, z, weights, 1, 0)
    sweep.start(-np.ones(1), 0, 1)
    sweep.advance(Control())
    for call in (
        lambda: kind(data, np.ones((3, 1)), weights, 1, 0),
        lambda: kind(data, z, weights, 4, 0),
        lambda: kind(data, z, weights, 1, 7),
        lambda: core.Grid([Discrete(np.ones((3, 1)), np.ones(2))]),
        lambda: core.Grid([Discrete(np.ones((2, 1)), np.zeros(2))]),
        lambda: core.Grid([Discrete(np.full((2, 1), np.nan), np.ones(2))]),
        lambda: core.Boxes(data, core.Grid([Discrete(np.ones((2, 1)), np.ones(2))]), 1, False),
        lambda: sweep.focus(4, 1),
        lambda: sweep.start(np.ones(2), 0, 1),
        lambda: sweep.resolve([]),
        lambda: sweep.resolve([Answer(z[0], OPTIMAL, y, [0, 1])]),
        lambda: sweep.resolve([Answer(z[0], OPTIMAL, y, [0, 1, 2])]),
        lambda: sweep.resolve([Answer(z[0], OPTIMAL, y, [0, 1, -4])]),
        lambda: sweep.resolve([Answer(z[0], OPTIMAL, y[:1], [0, 1, -1])]),
        lambda: sweep.resolve([Answer(z[0], INFEASIBLE, y)]),
        lambda: sweep.resolve([Answer(z[0], FAILED)]),
    ):
        with pytest.raises(ValueError):
            call()
    if kind is core.Sweep:
        with pytest.raises(ValueError, match="waits for answers"):
            sweep.advance(Control())


@pytest.mark.parametrize("basics", [[0, 0, -1], [-1, -2, -3], [0, -1, -3]])
def test_the_core_refutes_a_basis_that_is_singular_or_not_optimal(basics):
    sweep = core.Sweep(example_1().problem._data, np.array([[21.0, 8]]), np.ones(1), 1, 0)
    sweep.start(np.array([31.5]), 0, 1)
    sweep.advance(Control())
    assert not sweep.resolve([Answer(np.array([21.0, 8]), OPTIMAL, np.zeros(2), basics)])


def test_a_z_that_no_solver_can_take_is_named():
    problem = mlp.examples.example_1().problem
    with pytest.raises(mlp.InputError, match=r"up to 1e\+30.*stand-in"):
        mlp.evaluate(problem, [31.5], [[22, 9], [-1e30, 9]])
