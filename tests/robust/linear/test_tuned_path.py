import functools

import numpy as np
import pytest

import momentlp as mlp
from momentlp._core.rule import BlockPricer
from momentlp.engine.standard import standardise_on
from momentlp.engine.support import region_of
from momentlp.robust.linear import dantzig_wolfe
from momentlp.runtime.control import Control
from support.engine import rates, solved
from support.generators import random_arguments, random_case, random_moments, rescaled
from support.vertex_lp import box_generators, vertex_optimum


def assert_agrees(solution, expected, factor=1):
    status, objective = expected
    assert solution.status == status
    if status == "optimal":
        for value in (solution.objective, solution.lower_bound, solution.upper_bound):
            assert value / factor == pytest.approx(objective, rel=1e-6, abs=1e-6)


def tall_case(seed, integer=False):
    """Many more rows than variables, so that rows are screened."""
    rng = np.random.default_rng(seed)
    l, m = 40, 3
    sign = rng.choice([-1, 1], (l, 1))
    problem = mlp.Problem(
        c=rng.normal(size=2),
        d=rng.normal(size=3),
        A=sign * rng.normal(rng.random(), size=(l, 2)),
        D=sign * rng.normal(2 * rng.random(), size=(l, 3)),
        b=sign[:, 0] * rng.uniform(rng.choice([-6, 2, 2]), 30, l),
        b_z=rng.normal(size=(l, m)) * (rng.random((l, m)) < 0.3),
        A_z={0: rng.normal(size=(l, 2)) * (rng.random((l, 2)) < 0.1)},
        sense=["==" if rng.random() < 0.02 else "<=" if s > 0 else ">=" for s in sign],
        x_bounds=(-50, 50) if integer else (-np.inf, np.inf),
        y_bounds=(rng.choice([0, -np.inf], 3), rng.choice([9, np.inf], 3)),
        integrality=integer,
    )
    return problem, random_moments(rng, m, unbounded=seed % 3 == 0)


def transport_case(seed, penalty):
    """Supply equals demand, so one of the equalities follows from the others."""
    rng = np.random.default_rng(seed)
    (sources, sinks), m = rng.integers(2, 5, 2), rng.integers(2, 6)
    arcs = sources * sinks
    D = np.r_[np.kron(np.eye(sources), np.ones(sinks)), np.kron(np.ones(sources), np.eye(sinks))]
    b_z = np.zeros((len(D), m))
    for j in range(m):
        b_z[[rng.integers(sources), sources + rng.integers(sinks)], j] = 1
    d = rng.uniform(1, 5, arcs) * np.where(rng.random(arcs) < 0.3, penalty, 1)
    unit = 10 ** rng.uniform(-1, 1, (len(D), 1))
    lower = rng.uniform(0, 3, m)
    upper = lower + rng.uniform(1, 9, m)
    mean = lower + (upper - lower) * rng.random(m)
    upper[0] = upper[0] if seed % 3 else np.inf
    b = unit[:, 0] * (D @ (rng.uniform(0, 4, arcs) * (d < 6) * (rng.random(arcs) < 0.6)))
    y_bounds = 0, rng.choice([np.inf, np.inf, 12], arcs)
    problem = mlp.Problem([1], d, D=unit * D, b=b, b_z=unit * b_z, y_bounds=y_bounds)
    return problem, mlp.Moments(lower, upper, mean)


class OutOfTimePricer(BlockPricer):
    """The core settles no subproblem, so HiGHS gets them all."""

    def improve(self, primal, duals, phase_one, _):
        return super().improve(primal, duals, phase_one, Control(time_limit=0))


@functools.cache
def solved_case(make, seed):
    problem, moments = make(seed)
    return problem, moments, vertex_optimum(problem, moments)


@pytest.mark.parametrize("make", [random_case, tall_case])
@pytest.mark.parametrize("seed", range(50))
def test_every_route_agrees_with_the_vertex_lp_in_any_units(make, seed):
    problem, moments, expected = solved_case(make, seed)
    *other_units, factor = rescaled(problem, moments, seed)
    for method in ("generation", "lp"):
        assert_agrees(solved(problem, moments, method), expected)
        assert_agrees(solved(*other_units, method), expected, factor)


@pytest.mark.parametrize("seed", range(30))
@pytest.mark.parametrize(
    "setting",
    [
        (dantzig_wolfe, "_PENALTY", 1e-3),
        (dantzig_wolfe, "_SCREENED_SLOPES", 0),
        (dantzig_wolfe, "BlockPricer", OutOfTimePricer),
        (dantzig_wolfe, "_PLAIN_ROUNDS", 0),
    ],
    ids=lambda setting: setting[1],
)
def test_the_answer_does_not_depend_on_the_tuning(setting, seed, monkeypatch):
    monkeypatch.setattr(*setting)
    problem, moments, expected = solved_case((random_case, tall_case)[seed % 2], seed)
    solution = solved(problem, moments, "generation")
    assert_agrees(solution, expected)


@pytest.mark.parametrize(("seed", "penalty"), [(4, 1), (260, 1), (336, 1), (205, 1e5), (219, 1e9)])
def test_a_redundant_equality_does_not_lift_the_bound(seed, penalty):
    case = transport_case(seed, penalty)
    assert_agrees(solved(*case, "generation"), vertex_optimum(*case))


def test_a_bound_above_the_checked_cost_is_no_proof(monkeypatch):
    monkeypatch.setattr(BlockPricer, "shortfall", lambda *_: -1.0)
    solution = solved(*mlp.examples.example_1()[:2], "generation")
    assert (solution.status, solution.lower_bound) == ("feasible", -np.inf)


@pytest.mark.parametrize("seed", range(20))
def test_an_integer_first_stage_agrees_with_the_vertex_milp(seed):
    problem, moments = tall_case(seed, integer=True)
    if seed % 2:
        arguments = random_arguments(np.random.default_rng(seed), 3)
        problem = mlp.Problem(**arguments | {"x_bounds": (-9.5, 9.5)}, integrality=1)
    solution = solved(problem, moments, "generation")
    assert_agrees(solution, vertex_optimum(problem, moments))
    assert solution.x is None or (solution.x == solution.x.round()).all()


@pytest.mark.parametrize("seed", range(5))
def test_the_rule_serves_every_vertex_at_the_stated_cost(seed):
    problem, moments, _ = mlp.examples.steel_family(6, 3, seed)
    solution = mlp.solve(problem, moments)
    z = np.array(box_generators(moments)[0])
    y = solution.rule(z)
    assert y.min() >= -1e-9
    assert (problem.A @ solution.x + y @ problem.D.T - z @ problem.b_z.T).max() <= 1e-9
    cost = problem.c @ solution.x + problem.d @ solution.rule(moments.mean)
    assert cost == pytest.approx(solution.objective)


@pytest.mark.parametrize(
    ("example", "dummy", "cost", "x"),
    [
        (mlp.examples.example_1, False, -940.777778, 31.5),
        (mlp.examples.example_1, True, -921, 30.5),
        (mlp.examples.example_2, False, -911.5, 30.75),
        (mlp.examples.example_2, True, -891.722222, 29.75),
        (mlp.examples.example_3, False, -753.884993, 22.903226),
        (mlp.examples.example_3, True, -727.537167, 21.903226),
    ],
)
def test_the_papers_examples(example, dummy, cost, x):
    solution = mlp.solve(*example(dummy=dummy)[:2])
    assert_agrees(solution, ("optimal", cost))
    assert solution.decisions == {"steel": pytest.approx(x)}


@pytest.mark.parametrize(
    ("m", "n", "cost"),
    [
        (10, 2, -904.133537315),
        (50, 2, -884.823781726),
        (100, 2, -761.778305351),
        (200, 2, -657.935545358),
        (100, 10, -764.713679987),
        (100, 30, -867.435100513),
        (1000, 10, -805.096761874),
        (1000, 30, -767.023375666),
        (10_000, 10, -791.910175350),
        (100_000, 10, -793.043923845),
    ],
)
def test_the_steel_family(m, n, cost):
    solution = mlp.solve(*mlp.examples.steel_family(m, n)[:2])
    assert_agrees(solution, ("optimal", cost))
    assert solution.method == "generation"


@pytest.mark.parametrize("seed", range(6))
def test_prices_lie_between_the_finite_differences(seed):
    problem, moments = tall_case(3 * seed + 1)
    prices = rates(problem, moments)
    status, base = vertex_optimum(problem, moments)
    assert (prices is None) == (status != "optimal")
    inside = (moments.lower < moments.mean) & (moments.mean < moments.upper)
    for j in np.flatnonzero(inside & (prices is not None)):
        for name in ("lower", "upper", "mean"):
            slopes = []
            for step in (-1e-4, 1e-4):
                ends = {end: getattr(moments, end).copy() for end in ("lower", "upper", "mean")}
                ends[name][j] += step
                slopes.append((vertex_optimum(problem, mlp.Moments(**ends))[1] - base) / step)
            assert min(slopes) - 1e-4 <= getattr(prices, name)[j] <= max(slopes) + 1e-4


def test_a_tall_infeasible_problem_is_settled_on_a_few_rows():
    steel, moments, _ = mlp.examples.steel_family(5000, 10)
    data = steel._data._replace(y_lower=np.full(10, 1.9))
    standard = standardise_on(data, moments)
    box = dantzig_wolfe.OnBox(standard.data, *region_of(moments, standard)[:2], np.arange(data.l))
    solver = dantzig_wolfe.DantzigWolfe(box, dantzig_wolfe.Scope.NEEDED, Control())
    assert solver.solve().status.name == "INFEASIBLE"
    assert len(solver.master.take_whole()[2][0]) < 200
