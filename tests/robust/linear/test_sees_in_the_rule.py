import numpy as np
import pytest

import momentlp as mlp
from support.engine import solved
from support.generators import random_case
from support.polytopes import generators, random_polytope_case
from support.vertex_lp import vertex_optimum


@pytest.mark.parametrize("make", [random_case, random_polytope_case])
@pytest.mark.parametrize("seed", range(20))
def test_every_method_agrees_with_the_vertex_lp(make, seed):
    problem, moments = make(seed)
    sees = np.random.default_rng(seed).random((len(problem.d), len(moments.mean))) < 0.7
    problem = problem.with_sees(sees)
    status, cost = vertex_optimum(problem, moments, moments.polytope and generators(moments))
    alone = [solved(problem, moments, method) for method in ("generation", "lp")]
    for solution in *alone, solved(problem, moments, method="socp"):
        assert solution.status == status
        if status == "optimal":
            assert solution.objective == pytest.approx(cost, abs=2e-6, rel=1e-6)
            assert not solution.rule._slopes.to_scipy().toarray()[~sees].any()


def test_the_inventory_model_has_the_value_that_rsome_gives():
    solution = mlp.solve(*mlp.examples.production_planning(24)[:2])
    assert (solution.status, solution.method) == ("optimal", "generation")
    assert solution.objective == pytest.approx(42133.51, abs=0.01)
