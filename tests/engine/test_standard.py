import numpy as np
import pytest

import momentlp as mlp
from momentlp.engine.standard import radius_of, standardise, standardise_on
from support.generators import random_case, rescaled


def residual(data, x, y, z):
    terms = data.A_z
    random_part = np.bincount(
        terms.rows, terms.values * x[terms.columns] * z[terms.owners()], data.l
    )
    return data.A.times(x) + random_part + data.D.times(y) - data.b - data.b_z.times(z)


@pytest.mark.parametrize("seed", range(30))
def test_the_standard_form_is_the_same_problem_with_numbers_near_one(seed):
    problem, moments, _ = rescaled(*random_case(seed), seed)
    data, standard = problem._data, standardise_on(problem._data, moments)
    rng = np.random.default_rng(seed)
    x, y, xi = (rng.normal(size=size) for size in (data.n, data.k, data.m))
    ours = residual(standard.data, x, y, xi)
    theirs = residual(data, x * standard.x_unit, y * standard.y_unit, standard.z(xi))
    assert theirs / standard.row_unit == pytest.approx(ours, rel=1e-9, abs=1e-9)
    assert standard.cost_unit * standard.data.d @ y == pytest.approx(data.d @ (y * standard.y_unit))
    assert (abs(np.log2(abs(standard.data.D.data))) < 5).all()


def test_an_array_may_start_at_any_byte():
    problem, moments = random_case(0)
    shifted = np.frombuffer(b"x" + moments.mean.tobytes(), offset=1)
    assert not shifted.flags.aligned
    ours, usual = (standardise(problem._data, at, abs(at)) for at in (shifted, moments.mean))
    assert ours.data.b.tolist() == usual.data.b.tolist()


@pytest.mark.parametrize(
    ("lower", "upper", "mean", "std", "radius"),
    [
        (2, 10, 3, 1, 4),
        (3, 3, 3, 0, 0),
        (0, 1e9, 5, 7, 7),
        (0, 1e9, 5, np.inf, 5),
        (0, np.inf, 5, 2, 2),
        (1, np.inf, 5, np.inf, 4),
        (-np.inf, np.inf, -5, np.inf, 5),
        (-np.inf, np.inf, 0, 0, 1),
    ],
)
def test_the_radius_ignores_ends_that_stand_for_infinity(lower, upper, mean, std, radius):
    assert radius_of(*np.array([[lower], [upper], [mean], [std]], float)) == [radius]


def test_a_faint_unbounded_z_is_seen_alone_and_in_a_batch():
    """y <= 5 - 1e-12 z has no feasible rule once z has no upper end."""
    problem = mlp.Problem([1], [-1], [[0]], [[1]], b=[5], b_z=[[-1e-12]], sense="<=")
    uppers = np.array([[2], [np.inf], [2], [np.inf]])
    batch = mlp.solve_batch(problem, lower=[0], upper=uppers, mean=[1])
    alone = [mlp.solve(problem, mlp.Moments([0], upper, [1])).status for upper in uppers]
    assert list(batch.status) == alone == ["optimal", "infeasible"] * 2
