import numpy as np
import pytest
from scipy.optimize import linprog

import momentlp as mlp
from momentlp._core.conic import Condenser, appraise
from momentlp.model.matrix import Csc
from momentlp.robust.conic.assembly import condense
from momentlp.solvers.program import ConeProgram


def dense(matrix):
    return matrix.to_scipy().toarray()


def sparse_lp(seed):
    """Feasible and bounded, with short equalities and many variables that cost nothing."""
    rng = np.random.default_rng(seed)
    size, equalities = 14, 7
    A = rng.normal(size=(equalities, size)) * (rng.random((equalities, size)) < 0.2)
    more = rng.normal(size=(2, size)) * (rng.random((2, size)) < 0.3)
    G, point = np.vstack([np.eye(size), -np.eye(size), more]), rng.normal(size=size)
    c, h = rng.normal(size=size) * (rng.random(size) < 0.3), G @ point + rng.random(len(G))
    return ConeProgram(c, Csc.from_dense(G), h, len(h), Csc.from_dense(A), A @ point)


def solved(program):
    c, G, h, _, A, b = program
    return linprog(c, dense(G), h, dense(A), b, bounds=(None, None))


def test_the_optimum_stays_and_its_point_expands_to_a_feasible_one():
    removed = 0
    for seed in range(25):
        full = sparse_lp(seed)
        small, expand = condense(full)
        point = expand(solved(small).x)
        assert full.c @ point == pytest.approx(solved(full).fun, abs=1e-7)
        assert dense(full.A) @ point == pytest.approx(full.b, abs=1e-7)
        assert (dense(full.G) @ point <= full.h + 1e-7).all()
        removed += len(full.c) - len(small.c)
    assert removed > 50


def test_the_steel_family_keeps_no_equality():
    form = mlp.conic_form(*mlp.examples.steel_family(6)[:2])
    small, _ = condense(form._form.program)
    assert len(small.b) == 0 and len(small.c) == len(form.c) - len(form.b)


def test_the_core_refuses_arrays_that_do_not_match():
    full = sparse_lp(0)
    for change in ({"c": full.c[1:]}, {"h": full.h[1:]}, {"b": full.b[1:]}, {"linear": 2}):
        with pytest.raises(ValueError, match="do not match"):
            Condenser(full._replace(**change))
    with pytest.raises(ValueError, match="one value for each"):
        Condenser(full).expand(np.zeros(99))
    with pytest.raises(ValueError, match="must match"):
        appraise(full, full.c, full.b, full.h[1:])
