import numpy as np
import pytest
from scipy import sparse

import momentlp as mlp
from momentlp.classical.recourse import BestRecourse
from support.recourse_models import at, enumerated_recourse, optimum, random_model


def some_x(arguments, seed):
    return np.random.default_rng(seed).integers(0, 2, len(arguments["c"])) * 1.0


@pytest.mark.parametrize("seed", range(12))
def test_evaluate_with_a_random_recourse_matrix_matches_an_lp_for_each_scenario(seed):
    arguments, scenarios = random_model(seed, complete=seed < 4)
    x = some_x(arguments, seed)
    each = np.array([optimum(arguments, mlp.Scenarios([z]), x) for z in scenarios.z], float)
    served = ~np.isnan(each)
    found = mlp.evaluate(mlp.Problem(**arguments), x, scenarios)
    assert found.exact
    assert found.infeasible == pytest.approx(scenarios.probabilities[~served].sum())
    if served.any():
        mean = np.average(each[served], weights=scenarios.probabilities[served])
        assert found.mean == pytest.approx(mean)


@pytest.mark.parametrize("seed", range(12))
def test_the_rule_gives_the_best_whole_y(seed):
    arguments, scenarios = random_model(seed, D_z=seed % 2, integer_y=True, complete=False)
    arguments["y_integrality"][:] = True
    x, z = some_x(arguments, seed), np.r_[scenarios.z[:6], scenarios.z[2:4]]
    for point, y in zip(z, BestRecourse(mlp.Problem(**arguments), x)(z), strict=True):
        A, D, d, lower, upper = at(arguments, point)
        assert d @ y == pytest.approx(enumerated_recourse(arguments, x, point), nan_ok=True)
        rows = A @ x + D @ y
        assert not ((rows < lower - 1e-8) | (rows > upper + 1e-8)).any()
        assert not (y % 1 > 0).any()


def test_a_yield_of_zero_is_infeasible_and_one_below_zero_unbounded():
    # min -y with z y <= 1 is unbounded for z <= 0; z y >= 1 has no y at z = 0.
    common = {"c": [0], "D": [[0]], "b": [1], "D_z": [[[1]]]}
    history = np.array([[0.3], [0.0], [0.7], [2.0]])
    need = mlp.evaluate(mlp.Problem(d=[1], sense=">=", **common), [0], history)
    assert (need.infeasible, need.mean) == pytest.approx((0.25, np.mean(1 / np.r_[0.3, 0.7, 2])))
    assert mlp.evaluate(mlp.Problem(d=[-1], sense="<=", **common), [0], history).mean == -np.inf


def test_a_relaxation_with_a_ray_can_have_no_whole_y():
    problem = mlp.Problem([0], [0, -1], D=[[2, 0]], b_z=[[1]], y_integrality=[1, 0])
    found = mlp.evaluate(problem, [0], [[1.0], [2.0], [3.0], [5.0]])
    assert (found.infeasible, found.mean) == (0.75, -np.inf)


def test_a_big_m_does_not_let_a_tiny_y_pass_for_zero():
    problem = mlp.Problem(
        [0],
        [7, 0],
        D=[[-1e10, 1], [0, 1]],
        b_z=[[0], [1]],
        sense=["<=", ">="],
        y_integrality=[1, 0],
    )
    assert mlp.evaluate(problem, [0], [[0.0], [1.0]]).mean == pytest.approx(3.5)


def test_a_product_and_a_continuous_law_have_their_closed_forms():
    from scipy import stats

    # y = z1 / z0, rounded up if it is an integer.
    common = {"c": [0], "d": [1], "D": [[0]], "b_z": [[0, 1]], "D_z": {0: [[1]]}, "sense": ">="}
    product = mlp.Independent([[1, 2, 4], [3, 5]])
    ratios = np.outer([3, 5], [1, 0.5, 0.25])
    assert mlp.evaluate(mlp.Problem(**common), [0], product).mean == pytest.approx(ratios.mean())
    whole = mlp.evaluate(mlp.Problem(**common, y_integrality=1), [0], product)
    assert whole.mean == pytest.approx(np.ceil(ratios).mean())
    smooth = mlp.evaluate(mlp.Problem(**common), [0], mlp.Independent([stats.uniform(1, 1), [4]]))
    assert smooth.mean == pytest.approx(4 * np.log(2), rel=1e-4)


@pytest.mark.parametrize("size", [100, 1500])
def test_a_second_stage_that_needs_many_pivots(size):
    # y[i] >= i / z, so every y enters the basis. The larger one is left to HiGHS.
    each = sparse.eye_array(size)
    problem = mlp.Problem(
        [0], np.ones(size), D=0 * each, b=np.arange(size), D_z=[each], sense=">=", x_bounds=(0, 1)
    )
    mean = mlp.evaluate(problem, [0], mlp.Scenarios([[0.5], [1], [2]])).mean
    assert mean == pytest.approx(np.arange(size).sum() * 3.5 / 3)
