import numpy as np
import pytest

from momentlp.runtime.standard import standardise, standardise_on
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
