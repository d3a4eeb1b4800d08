"""Input that could be read as something that the user did not mean."""

import pickle

import numpy as np
import pytest
import scipy.sparse

import momentlp as mlp

PAIR = {"c": [1], "d": [1, 2], "D": [[1, 1], [1, 2]], "b_z": [[1, 0], [0, 1]]}
NAMES = {"y_names": ["a", "b"], "row_names": ["a", "b"], "z_names": ["a", "b"]}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"y_bounds": ((0, None), (0, None))}, "one pair for each variable"),
        ({"y_bounds": [[0, 5], [0, 7]]}, "one pair for each variable"),
        ({"y_bounds": {0: 1, 5: 2}}, "not a pair"),
        ({"y_bounds": "05"}, "not a pair"),
        ({"sense": {"<=", ">="}}, "sense is"),
        ({"sense": np.array("<=")}, "sense is"),
        ({"y_names": {"a", "b"}}, "y_names is a set"),
        ({"maximize": np.array([1, 0])}, "maximize is"),
        ({"A_z": np.array(3)}, "A_z is a single"),
        ({"D": scipy.sparse.csr_array(([1, 1], [1, 2], [0, 1, 2]), (2, 2))}, "D is a malformed"),
        ({"b": scipy.sparse.csr_array(([1, 1], [1, 2], [0, 2]), (1, 2))}, "b is a malformed"),
    ],
)
def test_it_is_refused(change, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Problem(**PAIR | change)


def test_lists_of_lower_and_upper_bounds_may_fix_a_variable():
    lower, upper = mlp.Problem(**PAIR, y_bounds=([0, 5], [0, 7])).y_bounds
    assert (lower.tolist(), upper.tolist()) == ([0, 5], [0, 7])


def test_labels_must_be_in_the_order_of_the_names():
    pandas = pytest.importorskip("pandas")
    right, swapped = (pandas.Series([1, 2], index=list(labels)) for labels in ("ab", "ba"))
    problem = mlp.Problem(**PAIR | {"d": right, "b": right}, **NAMES)
    table = pandas.DataFrame(np.eye(2), columns=["b", "a"])
    for build in [
        lambda: mlp.Problem(**PAIR | {"d": swapped}, **NAMES),
        lambda: mlp.Problem(**PAIR | {"D": table}, **NAMES),
        lambda: mlp.Problem(**PAIR | {"b_z": table.T}, **NAMES),
        lambda: mlp.Moments(0, swapped + 5, right),
        lambda: mlp.Scenarios(table, names=["a", "b"]),
        lambda: mlp.solve(problem, mlp.Moments(0, 9, swapped)),
    ]:
        with pytest.raises(mlp.InputError, match="order"):
            build()


def test_an_unpickled_solution_is_read_only():
    solution = pickle.loads(pickle.dumps(mlp.solve(*mlp.examples.example_1()[:2])))
    with pytest.raises(ValueError, match="read-only"):
        solution.x[0] = 0
