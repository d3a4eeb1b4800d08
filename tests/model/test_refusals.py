"""Each malformed argument is refused with its cause."""

import numpy as np
import pandas as pd
import pytest
from scipy import sparse, stats

import momentlp as mlp

ROWS = [[1, 2], [3, 5]]


def problem(**arguments):
    return mlp.Problem(**{"c": [1], "d": [1, 1], "D": np.eye(2), "b_z": np.eye(2)} | arguments)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"x_constraints": 3}, "x_constraints must be a scipy"),
        ({"A_z": {-1: [1, 1]}}, "A_z has the key -1"),
        ({"b": np.eye(2)}, "pass a flat list"),
        ({"D": sparse.csr_array(1j * np.eye(2))}, "D must be real numbers"),
        ({"b_z": [1, 2, 3]}, "b_z has shape .* must be a matrix"),
        ({"sees": {"y[0]": None}}, r"pass \[\] for no z"),
    ],
)
def test_of_a_problem(arguments, message):
    with pytest.raises(mlp.InputError, match=message):
        problem(**arguments)


@pytest.mark.parametrize(
    ("build", "message"),
    [
        (lambda: mlp.Moments(mean=[1], polytope=3), "polytope must be a pair"),
        (lambda: mlp.Moments(mean=np.zeros(5001), covariance=1), "at most 5,000 z"),
        (lambda: mlp.Moments.from_samples(ROWS, covariance=np.eye(2)), "pass True or False"),
        (lambda: mlp.Moments.from_samples(ROWS, widen=-1), "a share of the range"),
        (lambda: mlp.Moments.from_samples(ROWS, weights=[0, 0]), "not all 0"),
        (lambda: mlp.Scenarios(pd.DataFrame({"probability": [1]})), "no column but the weights"),
        (lambda: mlp.Scenarios(ROWS).sample(2**30), "draw fewer"),
        (lambda: mlp.Scenarios(ROWS).sample(2, seed="a"), "seed is 'a'"),
        (lambda: mlp.Independent(ROWS, [[0.5, 0.5]]), "probabilities has 1 items"),
        (lambda: mlp.Independent({"a": [1]}), "values is a dict"),
        (lambda: mlp.Independent([stats.norm()], [[1]]), "has its own"),
        (lambda: mlp.Independent([stats.gamma]), "no finite mean"),
    ],
)
def test_of_what_is_known(build, message):
    with pytest.raises(mlp.InputError, match=message):
        build()


@pytest.mark.parametrize(
    ("known", "rule", "message"),
    [
        (mlp.Support([0, 0], 1), "linear", "the paper's form for Moments"),
        (mlp.Moments(0, 2, [1, 1]), "piecewise", "the paper's linear rule"),
    ],
)
def test_of_the_printed_form(known, rule, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.solve(problem(), known, rule=rule, printed=True)
