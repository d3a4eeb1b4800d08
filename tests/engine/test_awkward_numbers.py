"""Numbers that should change nothing, but that mislead scaling and tolerances."""

import numpy as np
import pytest
import scipy.sparse

import momentlp as mlp
from support.vertex_lp import vertex_optimum

MOMENTS = mlp.Moments([-1, 0.5], [0.4, 2], [0.1, 1.2])


def boxed_arguments(rng):
    """Feasible at 0 and bounded, with zeros in every array."""

    def sparse(*shape):
        return rng.normal(size=shape) * (rng.random(shape) < 0.6)

    b_z = sparse(6, 2)
    return {
        "c": sparse(3),
        "d": sparse(4),
        "A": sparse(6, 3),
        "D": sparse(6, 4),
        "b": 2 * abs(b_z).sum(axis=1) + rng.random(6),
        "b_z": b_z,
        "A_z": np.zeros((2, 6, 3)),
        "sense": "<=",
        "x_bounds": (0, 7),
        "y_bounds": (0, 9),
    }


def assert_optimum(arguments, expected, methods=("auto", "socp")):
    for method in methods:
        solution = mlp.solve(mlp.Problem(**arguments), MOMENTS, method=method)
        assert solution.status == "optimal"
        assert solution.objective == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("noise", [1e-11, 6e-17, 1e-100])
@pytest.mark.parametrize("where", [("A", "D"), ("b_z", "A_z"), ("c", "d")], ids="+".join)
def test_noise_in_place_of_zeros_changes_nothing(where, noise):
    rng = np.random.default_rng(1)
    for _ in range(2):
        arguments = boxed_arguments(rng)
        _, expected = vertex_optimum(mlp.Problem(**arguments), MOMENTS)
        for name in where:
            arguments[name] += noise * rng.normal(size=arguments[name].shape)
        assert_optimum(arguments, expected)


@pytest.mark.parametrize("limit", [1e15, 1e19])
def test_many_loose_rows_change_nothing(limit):
    rng = np.random.default_rng(2)
    arguments = boxed_arguments(rng)
    _, expected = vertex_optimum(mlp.Problem(**arguments), MOMENTS)
    for name in ("A", "D", "b_z"):
        arguments[name] = np.r_[arguments[name], rng.normal(size=(12, arguments[name].shape[1]))]
    arguments |= {"b": np.r_[arguments["b"], np.full(12, limit)], "A_z": None}
    assert_optimum(arguments, expected, ["auto", "lp"])


@pytest.mark.parametrize("big", [1e9, 1e10, 1e12])
@pytest.mark.parametrize(("fixed_cost", "expected"), [(1, -2.6), (4, 0)])
def test_a_big_m_lets_nothing_through(big, fixed_cost, expected):
    arguments = {"c": [fixed_cost], "d": [-3], "A": [-big, 0], "D": [1, 1], "sense": "<="}
    arguments |= {"b_z": [[0, 0], [0, 1]], "x_bounds": (0, 1), "integrality": 1}
    assert_optimum(arguments, expected, ["auto", "lp"])


@pytest.mark.parametrize("seed", range(4))
def test_an_offset_that_cancels_the_cost_leaves_integers_optimal(seed):
    arguments = boxed_arguments(np.random.default_rng(seed)) | {"integrality": 1, "A_z": None}
    _, expected = vertex_optimum(mlp.Problem(**arguments), MOMENTS)
    arguments |= {
        "c": np.r_[arguments["c"], 1e9],
        "A": np.c_[arguments["A"], np.zeros(6)],
        "x_bounds": ([0, 0, 0, 1], [7, 7, 7, 1]),
        "offset": -1e9,
    }
    assert_optimum(arguments, expected, ["auto"])


@pytest.mark.parametrize("method", ["auto", "lp"])
def test_unlinked_products_are_solved_each_on_its_own_z(method):
    rng = np.random.default_rng(0)
    n = 60
    price, lower = rng.uniform(0.5, 6, n), rng.uniform(5, 10, n)
    upper = lower + rng.uniform(2, 8, n)
    stock, demand = (scipy.sparse.eye(2 * n, n, -start) for start in (0, n))
    problem = mlp.Problem(np.ones(n), -price, -stock, stock + demand, 0, demand, sense="<=")
    solution = mlp.solve(problem, mlp.Moments(lower, upper, lower + 1), method=method)
    best = np.min([0 * price, (1 - price) * lower, upper - price * (lower + 1)], axis=0)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(best.sum()))


@pytest.mark.parametrize("seed", range(4))
def test_entries_that_fade_away_are_no_obstacle(seed):
    rng = np.random.default_rng(seed)
    arguments = boxed_arguments(rng)
    for name in ("A", "D", "b_z"):
        arguments[name] *= np.exp(-(rng.uniform(0, 8, arguments[name].shape) ** 2))
    assert_optimum(arguments, vertex_optimum(mlp.Problem(**arguments), MOMENTS)[1])


@pytest.mark.parametrize("method", ["auto", "socp"])
def test_a_faint_z_with_no_end_still_outgrows_x(method):
    problem = mlp.Problem([1], [0], A=[[1]], D=[[-1]], b_z=[[1, 1e-10]])
    moments = mlp.Moments(0, [2, np.inf], [1, 1], std=1)
    assert mlp.solve(problem, moments, method=method).status == "infeasible"


@pytest.mark.parametrize("units", [[1e-9, 1e-9], [1e-6, 1e6]])
def test_a_small_polytope_in_a_wide_box_still_counts(units):
    cuts = np.array([[-1, 0], [0, -1], [1, 2]])
    solutions = [
        mlp.solve(
            mlp.Problem([1], [3], A=[[1]], D=[[1]], b_z=[1 / unit], sense=">="),
            mlp.Moments(-1e12, 1e12, [0, 0], polytope=(cuts / unit, [1, 1, 9])),
        )
        for unit in (np.ones(2), np.array(units))
    ]
    assert [(one.status, one.objective) for one in solutions] == [
        ("optimal", pytest.approx(4.5))
    ] * 2
