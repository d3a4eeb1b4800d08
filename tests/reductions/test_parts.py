"""A problem of independent parts, against the same problem solved whole."""

import numpy as np
import pytest
from scipy import sparse

import momentlp as mlp
from momentlp import examples
from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.parts import groups_of
from momentlp.model.status import Status
from momentlp.reductions import parts
from momentlp.runtime.control import Control
from support.engine import rates

PARTS = 5


def shuffled_parts(seed, *, shared_z=False, **changes):
    """Each part buys two things under a budget, and makes up a shortfall at a higher price."""
    rng = np.random.default_rng(seed)
    size = 2 * PARTS
    x, y, z, row = (np.eye(size)[rng.permutation(size)] for _ in range(4))

    def blocks(height=2):
        return sparse.block_diag(rng.uniform(0.5, 1.5, (PARTS, height, 2))).toarray()

    b_z = np.ones((size, size)) / 5 + np.eye(size) if shared_z else blocks()
    A_z = np.zeros((size, size))
    A_z[1, 0] = 0.02
    arguments = {
        "c": rng.uniform(1, 2, size),
        "d": rng.uniform(3, 6, size),
        "A": row @ blocks() @ x,
        "D": row @ np.eye(size) @ y,
        "b_z": row @ b_z @ z,
        "A_z": {int(z[0].argmax()): row @ A_z @ x},
        "sense": ">=",
        "x_constraints": (blocks(1) @ x, -np.inf, rng.uniform(3, 14, PARTS)),
        "z_names": [f"demand {j}" for j in range(size)],
        "offset": 7,
    }
    return mlp.Problem(**arguments | changes), mlp.Scenarios(rng.uniform(2, 9, (12, size)))


@pytest.fixture
def split(monkeypatch):
    """Solves in small groups, and requires that it did."""

    def solve(problem, known, function=mlp.solve, **options):
        with monkeypatch.context() as patch:
            sizes, task_of = [], parts._task_of
            patch.setattr(parts, "_GROUP_SIZE", 8)
            patch.setattr(parts, "_task_of", lambda *both: sizes.append(1) or task_of(*both))
            patch.setattr("momentlp.solving.ENGINE", _only_in_parts(problem))
            result = function(problem, known, **options)
        assert sizes
        return result

    return solve


def _only_in_parts(problem):
    """So that no test passes by solving the whole problem after all."""

    def refuse(run):
        assert run.task.problem is not problem

    return ENGINE._replace(reductions=(ENGINE.reductions[0], refuse, *ENGINE.reductions[1:]))


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("shared_z", [False, True])
def test_scenarios_add_up_even_where_parts_share_z(split, seed, shared_z):
    problem, scenarios = shuffled_parts(seed, shared_z=shared_z, integrality=seed == 1)
    solution = split(problem, scenarios)
    whole = mlp.solve(problem, scenarios, method="extensive")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(whole.objective))
    assert mlp.evaluate(problem, solution.x, scenarios).mean == pytest.approx(whole.objective)


def test_each_part_lists_only_its_own_factors(split):
    count, eye = 40, np.eye(40)
    problem = mlp.Problem(c=np.ones(count), d=np.full(count, 4), A=eye, D=eye, b_z=eye, sense=">=")
    solution = split(problem, mlp.Independent([[j, j + 1, j + 5] for j in range(count)]))
    assert solution.status == "optimal"
    assert solution.x == pytest.approx(np.arange(count) + 5)


def test_integer_parts_are_searched_a_few_at_a_time(monkeypatch):
    monkeypatch.setattr(parts, "_GROUP_SIZE", 300)
    rng, eye = np.random.default_rng(0), sparse.eye(200)
    demand, price = rng.uniform(2, 9, (2, 200)), rng.uniform(2, 4, 200)
    problem = mlp.Problem(np.ones(200), price, eye, eye, b_z=eye, sense=">=", integrality=1)
    sizes, task_of = [], parts._task_of
    monkeypatch.setattr(
        parts, "_task_of", lambda task, part: sizes.append(len(part["x"])) or task_of(task, part)
    )
    solution = mlp.solve(problem, mlp.Scenarios(demand))
    orders = np.arange(10)[:, None]
    best = (orders + price * (demand[:, None] - orders).clip(0).mean(axis=0)).min(axis=0).sum()
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(best))
    assert max(sizes) < 10


def test_a_solve_with_no_time_still_names_its_method(split):
    solution = split(*shuffled_parts(0), time_limit=0)
    assert (solution.status, solution.method) == ("time_limit", "extensive")


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_rules_and_prices_are_joined(split, rule):
    problem, scenarios = shuffled_parts(0)
    moments = scenarios.moments()
    solution, whole = split(problem, moments, rule=rule), mlp.solve(problem, moments, rule=rule)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(whole.objective))
    assert solution.x == pytest.approx(whole.x, abs=1e-3)
    assert not mlp.evaluate(problem, solution, scenarios).infeasible
    own, expected = split(problem, moments, rates, rule=rule), rates(problem, moments, rule=rule)
    assert np.concatenate(own) == pytest.approx(np.concatenate(expected), abs=1e-3)


def test_the_exact_rule_keeps_its_shadow_prices(split):
    problem, scenarios = shuffled_parts(0)
    own, whole = (solve(problem, scenarios.moments(), rule="exact") for solve in (split, mlp.solve))
    assert own.duals.mean == pytest.approx(whole.duals.mean, abs=1e-2)
    assert own.duals.variance == pytest.approx(whole.duals.variance, abs=1e-2)


def test_a_rule_sees_no_more_than_it_may(split):
    problem, scenarios = shuffled_parts(0)
    problem = problem.with_sees(np.random.default_rng(0).random((10, 10)) < 0.5)
    whole = mlp.solve(problem, scenarios.moments())
    assert split(problem, scenarios.moments()).objective == pytest.approx(whole.objective)


def test_the_joined_worst_case_fits_the_moments_and_attains_the_bound(split):
    problem, scenarios = shuffled_parts(1)
    moments = scenarios.moments()
    outcome = split(
        problem, moments, lambda *both: ENGINE.solve(Task(*both, rule="exact"), Control(1e-5))
    )
    worst = outcome.worst_case.moments()
    assert outcome.status == "optimal"
    assert worst.mean == pytest.approx(moments.mean)
    assert (worst.variance <= moments.variance * (1 + 1e-6)).all()
    best = mlp.solve(problem, outcome.worst_case).objective - problem.offset
    assert best == pytest.approx(outcome.cost, rel=2e-5)


@pytest.mark.parametrize(
    ("cost", "most", "status"),
    [(-1, np.inf, "unbounded"), (1, 0, "infeasible"), (-1, 0, "infeasible")],
)
def test_one_part_gives_the_verdict_and_infeasible_comes_first(split, cost, most, status):
    eye, z = np.eye(8), np.random.default_rng(0).uniform(1, 2, (4, 8))
    bounds = 0, np.r_[np.full(7, np.inf), most]
    problem = mlp.Problem(
        np.r_[cost, np.ones(7)], np.ones(8), eye, eye, b_z=eye, sense=">=",
        x_bounds=bounds, y_bounds=bounds,
    )  # fmt: skip
    assert split(problem, mlp.Scenarios(z)).status == status


@pytest.mark.parametrize("robust", [False, True])
def test_groups_may_lack_x_or_y_or_z(split, robust):
    A, D = np.eye(4, 24), np.eye(4, 24, 20)
    problem = mlp.Problem(
        -np.ones(24), -np.ones(24), A, D, b_z=np.eye(4, 6), x_bounds=(0, 1), y_bounds=(0, 1)
    )
    z = mlp.Scenarios(np.full((2, 6), 1.5))
    solution = split(problem, z.moments() if robust else z)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(-46))


def answering(monkeypatch, answer):
    """Each group of newsvendors gets answer(its number of this call, its control, its outcome)."""
    monkeypatch.setattr(parts, "_GROUP_SIZE", 8)
    problem, _, history = examples.newsvendors(4, budget=False, rows=5)
    calls = []

    def reduce(run):
        def solve(task, control):
            calls.append(control.tol)
            return answer(len(calls) - 1, control, ENGINE.solve(task, Control()))

        run.solve = solve
        parts.part_by_part(run)

    engine = ENGINE._replace(reductions=(reduce,))
    return engine.solve(Task(problem, history), Control(0.01, time_limit=1000)), calls


def test_costs_of_both_signs_are_solved_again_more_finely(monkeypatch):
    def answer(call, control, outcome):
        cost = (1000, -990)[call % 2]
        return outcome._replace(cost=cost, bound=cost - control.tol * abs(cost))

    outcome, calls = answering(monkeypatch, answer)
    assert (outcome.status, outcome.cost, len(calls)) == ("optimal", 10, 4)
    assert 9.9 <= outcome.bound < 10


def test_a_group_that_ran_out_of_its_share_gets_the_time_that_is_left(monkeypatch):
    seconds = []

    def answer(call, control, outcome):
        seconds.append(round(control.remaining(), -2))
        return outcome if call else Outcome(Status.TIME_LIMIT, "")

    assert answering(monkeypatch, answer)[0].status == "optimal"
    assert seconds == [500, 1000, 1000]


def test_what_ties_parts_together_keeps_the_problem_whole(monkeypatch):
    problem, scenarios = shuffled_parts(0, shared_z=True)
    assert not groups_of(problem._data, 8, share_z=False)
    assert not groups_of(examples.newsvendors(20).problem._data, 8, share_z=True)
    monkeypatch.setattr(parts, "groups_of", None)
    z = scenarios.z
    box = {"lower": 0, "upper": 9, "mean": z.mean(axis=0)}
    for known, risk in [
        (scenarios, mlp.CVaR(0.5)),
        (mlp.Moments(**box, polytope=(np.ones((1, 10)), [70])), None),
        (mlp.Moments(**box, covariance=np.cov(z.T)), None),
        (mlp.Wasserstein(z, 0.1), None),
    ]:
        run = Run(Task(problem, known, risk=risk), Control(), None, None)
        assert parts.part_by_part(run) is None
