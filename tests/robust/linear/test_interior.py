"""The interior point method for polytopes and budgets, against LPs on the support's vertices."""

import itertools

import numpy as np
import pytest

import momentlp as mlp
from momentlp._core import polytope as core
from momentlp.ambiguity.support import solve as support
from momentlp.diagnosis.gap import rates_of
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.robust.linear import interior
from momentlp.runtime.control import Control
from support.engine import rates, solved
from support.generators import random_arguments
from support.polytopes import generators, random_polytope_case, with_polytope
from support.vertex_lp import vertex_optimum


@pytest.fixture
def at_any_size(monkeypatch):
    monkeypatch.setattr(interior, "_FEWEST_NONZEROS", 0)
    monkeypatch.setattr(support, "_suits_faces", lambda *_: False)


def under_a_total(box):
    share = 1 / (box.upper - box.lower)
    return with_polytope(box, np.array([share, -share]), 0.2 + np.r_[1, -1] * (share @ box.mean))


@pytest.mark.usefixtures("at_any_size")
@pytest.mark.parametrize("seed", range(20))
def test_random_polytopes_agree_with_the_vertex_lp(seed):
    problem, moments = random_polytope_case(seed)
    status, expected = vertex_optimum(problem, moments, generators(moments))
    solution = solved(problem, moments, "generation")
    assert solution.status == status
    assert expected is None or solution.objective == pytest.approx(expected, rel=2e-6, abs=2e-6)


@pytest.mark.usefixtures("at_any_size")
@pytest.mark.parametrize("seed", range(12))
def test_random_budgets_agree_with_the_polytope_of_their_facets(seed):
    rng = np.random.default_rng(seed)
    problem = mlp.Problem(**random_arguments(rng, 3))
    center, down, up = rng.uniform(-1, 1, 3), rng.uniform(0.1, 1, 3), rng.uniform(0.1, 1, 3)
    ends, budget = (center - down, center + up), rng.uniform(0.5, 2.5)
    M = np.array(list(itertools.product(*zip(-1 / down, 1 / up, strict=True))))
    expected = solved(problem, mlp.Support(*ends, polytope=(M, budget + M @ center)))
    solution = solved(problem, mlp.Support(*ends, center=center, budget=budget))
    assert solution.status == expected.status
    if expected.status == "optimal":
        assert solution.method == "interior" != expected.method
        assert solution.objective == pytest.approx(expected.objective, rel=2e-6, abs=2e-6)


def test_a_budget_and_a_polytope_that_cuts_off_its_center(monkeypatch):
    problem, box, _ = mlp.examples.assemble_to_order(6, 11, rows=30)
    total = np.ones((1, 11)), [0.95 * box.mean.sum()]
    known = mlp.Support(box.lower, box.upper, polytope=total, center=box.mean, budget=2.5)
    solution = mlp.solve(problem, known)
    monkeypatch.setattr(interior, "_MOST_CUTS", 0)
    assert (solution.status, solution.method) == ("optimal", "interior")
    assert solution.objective == pytest.approx(mlp.solve(problem, known).objective, rel=2e-6)


@pytest.mark.parametrize(
    ("make", "size"),
    [
        (mlp.examples.energy_capacity, (4,)),
        (mlp.examples.power_grid, (3,)),
        (mlp.examples.assemble_to_order, (6, 11)),
        (mlp.examples.crop_planning, (9,)),
        (mlp.examples.production_planning, (7,)),
    ],
)
def test_the_common_kinds_of_model(make, size, monkeypatch):
    problem, box, _ = make(*size, rows=30)
    sets = under_a_total(box), mlp.Support(box.lower, box.upper, center=box.mean, budget=2.5)
    found = [mlp.solve(problem, known) for known in sets]
    monkeypatch.setattr(interior, "_MOST_CUTS", 0)
    for known, solution in zip(sets, found, strict=True):
        expected = mlp.solve(problem, known)
        assert (solution.status, solution.method) == ("optimal", "interior")
        assert expected.method == "generation"
        assert solution.objective == pytest.approx(expected.objective, rel=2e-6)


def test_threads_change_nothing_and_prices_are_still_given():
    problem, box, _ = mlp.examples.assemble_to_order(6, 11, rows=30)
    task = Task(problem, under_a_total(box))
    one, three = (ENGINE.solve(task, Control(threads=count)) for count in (1, 3))
    assert one.method == "interior"
    assert (one.cost, one.bound) == (three.cost, three.bound)
    expected = rates(problem, task.known, method="lp").mean
    assert rates_of(task, one, Control()).mean == pytest.approx(expected)


@pytest.mark.usefixtures("at_any_size")
@pytest.mark.parametrize("penalty", [1e5, 1e7])
def test_a_high_penalty_does_not_reward_small_violations(penalty):
    for seed in range(4):
        rng = np.random.default_rng(seed)
        problem = mlp.Problem(
            c=[1, 2],
            d=np.r_[rng.uniform(0, 3, 8), np.full(10, penalty)],
            A=rng.normal(size=(5, 2)),
            D=np.c_[rng.normal(size=(5, 8)), np.eye(5), -np.eye(5)],
            b=rng.normal(size=5),
            b_z=rng.normal(size=(5, 4)),
        )
        known = mlp.Support(np.zeros(4), np.ones(4), polytope=(np.ones((1, 4)), [2.5]))
        expected = solved(problem, known.moments(), "lp", risk=mlp.WorstCase())
        solution = solved(problem, known)
        assert solution.status == expected.status == "optimal"
        assert solution.objective == pytest.approx(expected.objective, rel=2e-6, abs=2e-6)


def test_a_cost_that_is_owed_to_violations_is_not_offered(monkeypatch):
    """The duals of a high penalty are so large that the regularised bounds give way."""
    problem, box, _ = mlp.examples.assemble_to_order(6, 11, rows=30)
    iterate = core.PolytopeSolver.iterate
    monkeypatch.setattr(core.PolytopeSolver, "iterate", lambda *both: (*iterate(*both)[:3], 1.0))
    solution = mlp.solve(problem, under_a_total(box))
    assert (solution.status, solution.method) == ("optimal", "generation")


def test_it_steps_aside_for_many_first_stage_rows_or_large_factors(monkeypatch):
    rng = np.random.default_rng(0)
    problem, box, _ = mlp.examples.assemble_to_order(6, 11, rows=30)
    known, needs = under_a_total(box), []
    monkeypatch.setattr(interior, "fits", lambda needed: needs.append(needed) or len(needs) == 1)
    expected = mlp.solve(problem, known)
    assert (expected.status, expected.method) == ("optimal", "generation")
    assert needs[0] < needs[1]
    monkeypatch.undo()
    monkeypatch.setattr(interior, "_MOST_DENSE_ROWS", 200)
    assert mlp.solve(problem, known).method == "interior"
    parts = {name: getattr(problem, name) for name in ("c", "d", "A", "D", "b", "b_z", "sense")}
    tall = mlp.Problem(**parts, x_constraints=(rng.random((200, len(problem.c))), 0, 1e4))
    assert mlp.solve(tall, known).method == "generation"


def test_the_core_refuses_arrays_that_do_not_match():
    data = mlp.examples.example_1().problem._data
    with pytest.raises(ValueError, match="three nodes"):
        core.solver(data, np.zeros(3 * data.m), np.zeros(1), np.ones(1))
