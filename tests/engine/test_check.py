import numpy as np
import pytest

import momentlp as mlp
from momentlp._core.rule import BlockPricer, RuleMaster, check_first_stage
from momentlp.engine.check import check_linear
from momentlp.engine.standard import standardise_on
from momentlp.model.matrix import Csc
from momentlp.model.rules import LinearRule
from momentlp.runtime.control import Control
from support.generators import random_case, rescaled
from support.vertex_lp import box_generators


def worst_violation(problem, moments, x, rule):
    """By visiting every vertex, and a far point along every ray."""
    points, rays = box_generators(moments)
    X, X_lower, X_upper = problem.x_constraints
    excess = [X_lower - X @ x, X @ x - X_upper, problem.x_bounds[0] - x, x - problem.x_bounds[1]]
    sense = np.array(problem.sense)
    A_0, D, b_z = problem.A.toarray(), problem.D.toarray(), problem.b_z.toarray()
    A_z, slopes = {j: M.toarray() for j, M in problem.A_z.items()}, rule.slopes.toarray()
    for z in points + [points[0] + 1e4 * ray for ray in rays]:
        y = rule.intercept + slopes @ z
        A = A_0 + sum(z[j] * M for j, M in A_z.items())
        gap = A @ x + D @ y - problem.b - b_z @ z
        excess += [gap[sense != ">="], -gap[sense != "<="]]
        excess += [problem.y_bounds[0] - y, y - problem.y_bounds[1]]
    return np.concatenate(excess).max()


@pytest.mark.parametrize("seed", range(2))
def test_the_check_agrees_with_the_vertices_on_disturbed_answers(seed):
    verdicts = set()
    for case in range(36 * seed, 36 * seed + 36):
        problem, moments = random_case(case)
        solution = mlp.solve(problem, moments)
        if solution.status != "optimal":
            continue
        rng = np.random.default_rng(case)
        scaled, scaled_moments, _ = rescaled(problem, moments, case, what=("rows", "costs"))
        standard = standardise_on(scaled._data, scaled_moments)
        for _ in range(8):
            parts = [
                solution.x.copy(),
                solution.rule.intercept.copy(),
                solution.rule.slopes.toarray(),
            ]
            part = parts[rng.integers(3)]
            part.flat[rng.integers(part.size)] += rng.choice([-1e-2, 1e-2])
            x, rule = parts[0], LinearRule(problem, parts[1], Csc.from_dense(parts[2]))
            passed = check_linear(scaled._data, standard, scaled_moments, x, rule).passed
            assert passed == (worst_violation(problem, moments, x, rule) < 1e-7)
            verdicts.add(passed)
    assert verdicts == {True, False}


@pytest.mark.parametrize("bad", [np.nan, np.inf])
def test_an_answer_that_is_not_finite_fails(bad):
    problem, moments, _ = mlp.examples.example_1()
    standard, good = standardise_on(problem._data, moments), mlp.solve(problem, moments)
    broken = LinearRule(problem, np.array([bad, 0]), good.rule._slopes)
    for x, rule in [(np.array([bad]), good.rule), (good.x, broken)]:
        assert not check_linear(problem._data, standard, moments, x, rule).passed


def test_a_support_far_from_zero_hides_no_violation():
    problem = mlp.Problem(c=[0], d=[-1], D=[[1]], b=-1e9, b_z=[[1]], sense="<=")
    moments = mlp.Moments(1e9, 1e9 + 2, 1e9 + 1)
    standard = standardise_on(problem._data, moments)
    rule = LinearRule(problem, np.array([1e-3]), Csc.zeros(1, 1))
    assert not check_linear(problem._data, standard, moments, np.zeros(1), rule).passed
    assert mlp.solve(problem, moments).objective == pytest.approx(-1)


def test_inconsistent_arrays_are_refused_by_the_core():
    problem, moments, _ = mlp.examples.example_3()
    data, standard = problem._data, standardise_on(problem._data, moments)
    D = data.D
    for change in [
        {"c": np.zeros(3)},
        {"sense": np.full(data.l, 7)},
        {"D": D._replace(indices=D.indices + 5)},
        {"D": D._replace(indptr=D.indptr * 2)},
        {"D": D._replace(indptr=D.indptr[:0])},
        {"A_z": data.A_z._replace(starts=data.A_z.starts + 1)},
    ]:
        with pytest.raises(ValueError):
            check_first_stage(data._replace(**change), standard, np.zeros(1))
    master = RuleMaster(standard.data, -np.ones(data.m), np.ones(data.m), True, data.l, 1.0)
    pricer, one = BlockPricer(master), np.zeros(1)
    for call in [
        lambda: RuleMaster(data, one, one, True, data.l, 1.0),
        lambda: master.decision(one),
        lambda: pricer.improve(one, one, False, Control()),
        lambda: pricer.program(99),
        lambda: pricer.accept(0, one, one),
        lambda: pricer.shortfall(np.zeros(9), one),
    ]:
        with pytest.raises(ValueError):
            call()
