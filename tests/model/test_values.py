import pickle

import numpy as np
import pytest
import scipy.optimize
import scipy.sparse
import scipy.stats

import momentlp as mlp

STEEL = {
    "c": [58],
    "d": [-130, -100],
    "A": [[0], [0], [-1]],
    "D": [[1, 1], [0.3, 0.5], [1.5, 1]],
    "sense": "<=",
    "b_z": [[1, 0], [0, 1], [0, 0]],
}
HOURS = {"lower": [21, 8], "upper": [25, 10], "mean": [23, 9]}


def test_arguments_read_back_in_the_users_sense():
    A_1 = [[0], [2], [0]]
    problem = mlp.Problem(**STEEL, maximize=True, A_z={1: A_1}, d_z=[[0, 3], [0, 0]])
    assert problem.c.tolist() == [58]
    assert problem.D.toarray().tolist() == STEEL["D"]
    assert problem.d_z.toarray().tolist() == [[0, 3], [0, 0]]
    assert {j: M.toarray().tolist() for j, M in problem.A_z.items()} == {1: A_1}
    assert problem.sense == ("<=",) * 3


@pytest.mark.parametrize("kind", ["csr_array", "coo_matrix", "lil_array", "dia_array", "dok_array"])
def test_any_sparse_format_is_read(kind):
    problem = mlp.Problem(**STEEL | {"D": getattr(scipy.sparse, kind)(np.array(STEEL["D"]))})
    assert problem.D.toarray().tolist() == STEEL["D"]


def test_x_is_given_as_scipy_takes_it():
    problem = mlp.Problem(
        **STEEL,
        x_bounds=scipy.optimize.Bounds(1, 40),
        y_bounds=(None, [5, None]),
        x_constraints=[scipy.optimize.LinearConstraint([[2]], ub=9), ([[3]], 1, np.inf)],
    )
    matrix, lower, upper = problem.x_constraints
    assert (matrix.toarray().tolist(), [*lower, *upper]) == ([[2], [3]], [-np.inf, 1, 9, np.inf])
    assert np.array(problem.y_bounds).tolist() == [[-np.inf, -np.inf], [5, np.inf]]


@pytest.mark.parametrize(
    "parts", [{"A_z": [[[1], [1], [1]]] * 3}, {"x_constraints": [([[1]] * 4, 0, 1)] * 2}]
)
def test_parts_that_pass_the_index_limit_together_are_refused(parts, monkeypatch):
    monkeypatch.setattr("momentlp.model.matrix.MOST_ENTRIES", 7)
    with pytest.raises(mlp.InputError, match="limit of 2"):
        mlp.Problem(**STEEL | {"b_z": None} | parts)


def test_values_are_immutable_copies_that_pickle():
    c = np.array([58.0])
    problem = mlp.Problem(**STEEL | {"c": c})
    c[0] = 0
    assert pickle.loads(pickle.dumps(problem)).c.tolist() == [58]
    with pytest.raises(AttributeError, match="immutable"):
        problem.offset = 1
    with pytest.raises(ValueError, match="read-only"):
        pickle.loads(pickle.dumps(mlp.Moments(**HOURS))).mean[0] = 0


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"d": [1, np.nan], "y_names": ["w", "p"]}, r"d\[1\] \('p'\) is nan"),
        ({"D": [[1, 1], [1, np.inf], [1, 1]]}, r"D\[1, 1\] is inf"),
        ({"D": [[1, 1], [1]]}, "rows of equal length"),
        ({"A": [[0], [1]]}, r"A has shape \(2, 1\), but needs \(3, 1\)"),
        ({"b": [1, 2]}, "b has 2 entries, but needs 3"),
        ({"c": [1j]}, "c must be real"),
        ({"sense": ["<=", "<", "<="]}, r"sense\[1\] is '<'"),
        ({"y_bounds": ([0, 3], 2)}, r"y_bounds\[1\] is empty"),
        ({"y_bounds": [(0, 5), (1, 7)]}, "one pair for each variable"),
        ({"A_z": {2: [[0], [0], [1]]}}, "key 2, but there are 2 z"),
        ({"integrality": [2]}, r"integrality\[0\] is 2"),
        ({"y_names": ["w", "w"]}, "'w' twice"),
    ],
)
def test_a_bad_problem_is_refused_by_entry(change, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Problem(**STEEL | change)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"mean": [23, 11], "names": ["mold", "fit"]}, r"mean\[1\] \('fit'\) is 11, outside"),
        ({"lower": [26, 8]}, r"z\[0\] is empty"),
        ({"upper": [25, np.nan]}, r"upper\[1\] is nan"),
        ({"second_moment": [533, 80]}, r"second_moment\[1\] is 80, below the squared mean 81"),
        ({"std": [1, -1]}, r"std\[1\] is -1"),
        ({"std": 1, "variance": 1}, "only one"),
        ({"polytope": ([[1, 1]], [30])}, "outside the polytope"),
    ],
)
def test_bad_moments_are_refused_by_entry(change, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Moments(**HOURS | change)


@pytest.mark.filterwarnings("error")
def test_a_spread_that_overflows_is_no_limit():
    assert mlp.Moments(0, 1, 0.5, std=1e200).variance == np.inf
    assert mlp.Moments(-1e308, 1e308, 1e308, second_moment=np.inf).variance == np.inf
    assert mlp.Moments(1e200, 1e200, 1e200, std=0).second_moment == np.inf
    assert mlp.Moments.from_samples([0, 4], widen=1e308).upper == np.inf
    assert mlp.Independent([[-1e200, 1e200]]).moments().variance == np.inf
    assert mlp.Independent([[1, 3, 1e200]], [[0.5, 0.5, 0]]).moments().variance == 1


def test_second_moments_may_be_missing_or_rounded():
    moments = mlp.Moments(0, 1, [0.1, 0.5], second_moment=[0.01, None])
    assert moments.variance.tolist() == [0, np.inf]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([[1, 2]], [[1.5, -0.5]]), r"probabilities\[0\]\[1\] is -0.5"),
        (([[1, 2]], [[0.5, 0.4]]), "sum to 0.9"),
        (([[1, 2], []],), r"values\[1\] has shape"),
        (([[[1, 2], [3]]],), "rows of equal length"),
        (([scipy.stats.cauchy()],), "finite mean"),
        (([],), "empty"),
    ],
)
def test_a_bad_distribution_is_refused(arguments, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Independent(*arguments)


def test_samples_have_the_distributions_moments():
    distribution = mlp.Independent(
        [[1, 3, 99], [[0, 10], [2, 30]], scipy.stats.uniform(5, 6)], [[0.25, 0.75, 0], None, None]
    )
    moments = distribution.moments()
    assert moments.upper.tolist() == [3, 2, 30, 11]
    assert moments.variance == pytest.approx([0.75, 1, 100, 3])
    sample = distribution.sample(20_000, seed=1)
    assert sample.moments().mean == pytest.approx([2.5, 1, 20, 8], rel=0.03)
    assert (sample.z[:, 2] == 10 + 10 * sample.z[:, 1]).all()


def test_counts_pass_64_bits():
    distribution = mlp.Independent(np.tile([1, 2, 3, 4], (600, 1)))
    assert distribution.count == 4**600
    assert "1.72e361" in repr(distribution)
