"""Batches to test with, and their answers item by item."""

import numpy as np
import pytest

import momentlp as mlp
from support.vertex_lp import vertex_optimum


def perturbed(problem, moments, size, seed=0, costs=False):
    """Arguments of solve_batch around a problem whose supports are bounded."""
    rng = np.random.default_rng(seed)
    shape = size, len(moments.mean)
    middle = (moments.lower + moments.upper) / 2 * rng.uniform(0.9, 1.1, shape)
    half = (moments.upper - moments.lower) / 2 * rng.uniform(0.5, 1.5, shape)
    mean = middle + half * rng.uniform(-0.5, 0.5, shape)
    arguments = {"lower": middle - half, "upper": middle + half, "mean": mean}
    for name in ("c", "d") * costs:
        own = getattr(problem, name)
        arguments[name] = own * rng.uniform(0.8, 1.2, (size, len(own)))
    return arguments


def mixed(size, seed=0):
    """Example 3 with invalid and infeasible items among good ones, and each one's status."""
    problem, moments, _ = mlp.examples.example_3()
    arguments = perturbed(problem, moments, size, seed, costs=True)
    expected = np.full(size, "optimal", object)
    arguments["mean"][3::11, 2], expected[3::11] = 1e3, "invalid"
    arguments["lower"][5::11, 0], expected[5::11] = -1, "infeasible"
    arguments["d"][7::11, 1], expected[7::11] = np.nan, "invalid"
    arguments["c"][9::11], expected[9::11] = -1, "unbounded"
    return problem, arguments, expected


def item_of(problem, arguments, position):
    """One item, built from the public attributes alone."""
    own = {
        name: np.asarray(value)[position] if np.ndim(value) == 2 else value
        for name, value in arguments.items()
    }
    kept = ("A", "D", "b_z", "sense", "A_z", "x_bounds", "y_bounds", "integrality", "maximize")
    single = mlp.Problem(
        **{name: own.pop(name, getattr(problem, name)) for name in "cdb"},
        **{name: getattr(problem, name) for name in (*kept, "offset")},
        x_constraints=problem.x_constraints if len(problem.x_constraints[1]) else None,
    )
    return single, mlp.Moments(**own)


def by_solve(problem, moments):
    solution = mlp.solve(problem, moments, threads=1)
    return solution.status, solution.objective


def assert_agrees(batch, problem, arguments, positions=None, oracle=vertex_optimum):
    for position in range(len(batch)) if positions is None else positions:
        status, objective = oracle(*item_of(problem, arguments, position))
        assert batch.status[position] == status, position
        if status == "optimal":
            assert batch.objective[position] == pytest.approx(objective, rel=1e-6, abs=1e-7)
