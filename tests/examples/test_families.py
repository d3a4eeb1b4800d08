"""The generated models mean what their names say."""

from functools import partial

import cvxpy as cp
import numpy as np
import pytest

import momentlp as mlp
from momentlp import examples
from support.extensive_lp import extensive_optimum
from support.vertex_lp import vertex_optimum

SMALL = {
    "location": partial(examples.facility_location, 3, 4),
    "energy": partial(examples.energy_capacity, 2),
    "grid": partial(examples.power_grid, 2),
    "newsvendors": partial(examples.newsvendors, 4),
    "assembly": partial(examples.assemble_to_order, 3, 4),
    "appointments": partial(examples.appointments, 4),
    "crops": partial(examples.crop_planning, 3),
    "network": partial(examples.network_capacity, 6, 4),
}


@pytest.mark.parametrize("kind", SMALL)
@pytest.mark.parametrize("seed", range(2))
def test_both_models_agree_with_the_oracles(kind, seed):
    problem, moments, history = SMALL[kind](rows=30, seed=seed)
    for known, oracle in ((moments, vertex_optimum), (history, extensive_optimum)):
        solution = mlp.solve(problem, known)
        assert (solution.status, pytest.approx(solution.objective, 1e-6)) == oracle(problem, known)


@pytest.mark.parametrize("kind", SMALL)
def test_more_rows_are_more_of_the_same_history(kind):
    short, long = (SMALL[kind](rows=rows, seed=5) for rows in (4, 9))
    assert np.allclose(long.distribution.z[:4], short.distribution.z, 1e-12)
    assert np.array_equal(long.problem.d, short.problem.d)


def test_newsvendors_with_no_budget_order_their_critical_fractiles():
    problem, _, history = examples.newsvendors(6, budget=False, rows=51)
    fractiles = zip(history.z.T, 1 + problem.c / problem.d, strict=True)
    orders = [np.quantile(demand, level, method="inverted_cdf") for demand, level in fractiles]
    assert mlp.solve(problem, history).x == pytest.approx(orders)


def test_appointments_follow_lindleys_recursion():
    problem, _, history = examples.appointments(5, rows=20)
    slots, late, cost = np.full(5, 35.0), 0, 0
    for minutes, slot, price in zip(history.z.T, slots, problem.d, strict=True):
        late = np.maximum(late + minutes - slot, 0)
        cost += price * late.mean()
    assert mlp.evaluate(problem, slots, history).mean == pytest.approx(cost)


def test_the_weather_multiplies_the_capacity():
    problem, _, history = examples.energy_capacity(3, rows=1)
    load, breeze, sun = history.z.reshape(3, 3)
    wind, solar, burn, shed = 50, 30, cp.Variable(3, nonneg=True), cp.Variable(3, nonneg=True)
    rows = [burn <= 40, burn + shed + wind * breeze + solar * sun >= load]
    running = cp.Problem(cp.Minimize(65 * cp.sum(burn) + 900 * cp.sum(shed)), rows).solve()
    x = np.array([40, wind, solar, 0])
    assert mlp.evaluate(problem, x, history).mean == pytest.approx(problem.c @ x + running)


def test_a_size_that_is_no_count_is_refused():
    with pytest.raises(mlp.InputError, match="hours"):
        examples.energy_capacity(1)
