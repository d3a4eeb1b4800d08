"""The core judges an item in the units that a single solve would choose."""

import itertools

import numpy as np
import pytest

import momentlp as mlp
from momentlp._core import batch as core
from momentlp.batch.items import as_items
from momentlp.runtime.standard import standardise_on
from support.generators import random_case, rescaled


def assert_same_scales(problem, moments):
    """Returns whether the core takes the item; it leaves those with a far end to `solve`."""
    given = {name: getattr(moments, name) for name in ("lower", "upper", "mean", "variance")}
    tables = as_items(problem, given).tables()
    if not core.shapes_of(problem._data, tables)[0]:
        return False
    radius, cost_floor = core.scales_of(problem._data, tables)
    standard = standardise_on(problem._data, moments)
    np.testing.assert_allclose([*radius, cost_floor], [*standard.radius, standard.cost_floor()])
    return True


def test_every_kind_of_support_has_the_same_radius():
    problem = mlp.Problem([1], [-4], [[-1], [0]], [[1], [1]], b_z=[0, 1], sense="<=")
    steps = [0, 1e-3, 2, 300, 1900, 2100, 5e3, 1e9, np.inf]
    for mean, down, up, std in itertools.product([0, -1], steps, steps, [0, 0.5, 40, np.inf]):
        taken = assert_same_scales(problem, mlp.Moments([mean - down], mean + up, mean, std=std))
        assert taken or 300 < down + up < np.inf or mean == 0


@pytest.mark.parametrize("huge", [1, 1e4, 1e12])
def test_stand_ins_for_infinity_give_the_same_floor_of_cost(huge):
    for limit in ({"b": [0, huge]}, {"y_bounds": (0, huge)}, {"x_bounds": (0, huge)}):
        problem = mlp.Problem(
            [huge], [1, huge], [[1], [0]], [[1, 1], [-1, -1]], b_z=[1, 0], sense=">=", **limit
        )
        assert assert_same_scales(problem, mlp.Moments([1], [3], [2]))


def test_random_models_in_any_units_have_the_same_scales():
    cases = [rescaled(*random_case(seed), seed)[:2] for seed in range(30)]
    assert sum(assert_same_scales(*case) for case in cases) >= 25
