"""The L-shaped method against an extensive form that is built independently."""

from unittest.mock import Mock

import numpy as np
import pytest

import momentlp as mlp
from momentlp.classical.boxes import TooManyBoxes
from momentlp.classical.lshaped import branching, long_solves, open_boxes, robust_bounds
from momentlp.classical.lshaped import solve as setup
from momentlp.classical.lshaped.master import Master
from momentlp.classical.second_stage import OutOfTime
from momentlp.engine.incumbent import Incumbent
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.examples import example_1, example_2, example_3, power_grid, steel_family
from momentlp.methods import ENGINE
from momentlp.model.matrix import Csc
from momentlp.reductions.risk import with_threshold
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from support.engine import solved
from support.extensive_lp import extensive_optimum, random_classical_case
from support.generators import rescaled
from support.shared import SMPS, needs_smps


def lshaped(problem, distribution, **options):
    return solved(problem, distribution, "lshaped", Control(**options))


def fallback(problem, distribution):
    task, control = Task(problem, distribution), Control()
    run = Run(task, control, Incumbent(task, control), ENGINE.solve)
    robust_bounds.offer_fallback(run)
    return run.incumbent


def assert_optimum(problem, distribution):
    status, optimum = extensive_optimum(problem, distribution)
    solution = lshaped(problem, distribution)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
        of_x = extensive_optimum(problem, distribution, solution.x)[1]
        assert of_x == pytest.approx(optimum, rel=1e-6, abs=1e-6)
        slack = 1e-6 * max(abs(optimum), 1)
        assert all(low - slack <= optimum <= high + slack for _, low, high in solution.history)


def transport(seed, plants=6, markets=14, shortage=True):
    """Buy capacity, then ship to random demands. Nearly every scenario has its own basis."""
    rng = np.random.default_rng(seed)
    supply, demand = np.repeat(np.eye(plants), markets, 1), np.tile(np.eye(markets), plants)
    D = np.vstack([supply * rng.uniform(0.8, 1.2, supply.shape), demand])
    d = rng.uniform(1, 6, plants * markets)
    if shortage:
        D, d = np.hstack([D, np.eye(len(D))[:, plants:]]), np.r_[d, np.full(markets, 14)]
    problem = mlp.Problem(
        c=rng.uniform(2, 4, plants),
        d=d,
        A=-np.eye(len(D), plants),
        D=D,
        b_z=np.eye(len(D))[:, plants:],
        sense=["<="] * plants + ["=="] * markets,
    )
    return problem, mlp.Independent(rng.uniform(1, 9, (markets, 3)))


@pytest.mark.parametrize("seed", range(48))
def test_random_problems(monkeypatch, seed):
    monkeypatch.setattr("momentlp.classical.support._FEW_SCENARIOS", 0)
    assert_optimum(*random_classical_case(seed, size=4 + seed % 3, integer=seed % 4 == 0))


@pytest.mark.parametrize("seed", range(100, 124))
def test_random_problems_with_boxes_left_open(monkeypatch, seed):
    monkeypatch.setattr(setup, "_groups", lambda *_: 1)
    monkeypatch.setattr("momentlp.classical.support._FEW_SCENARIOS", 0)
    monkeypatch.setattr(open_boxes, "_WORTH_A_BOUND", 0)
    monkeypatch.setattr(open_boxes, "_FEW_SCENARIOS", 0)
    monkeypatch.setattr(open_boxes, "FIRST_THRESHOLD", 1.0)
    assert_optimum(*random_classical_case(seed, integer=seed % 4 == 0))


@pytest.mark.parametrize("seed", range(200, 216))
def test_units_do_not_matter(seed):
    problem, distribution = random_classical_case(seed)
    if problem.d_z.nnz:
        return assert_optimum(problem, distribution)
    status, optimum = extensive_optimum(problem, distribution)
    scaled, _, factor = rescaled(problem, distribution.moments(), seed, ("rows", "costs"))
    solution = lshaped(scaled, distribution)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective / factor == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("shortage", [True, False])
def test_a_sample_of_a_large_second_stage(shortage):
    problem, distribution = transport(1, shortage=shortage)
    sample = distribution.sample(90, seed=2)
    weights = np.random.default_rng(3).dirichlet(np.ones(90))
    assert_optimum(problem, mlp.Scenarios(sample.z, weights))


@pytest.mark.parametrize(
    ("example", "optimum"),
    [
        (example_1(), -961.888889),
        (example_2(), -956.041866),
        (example_3(6), -872.935697),
        (example_3(), -759.869390),
        (steel_family(10), -925.026330485),
        (steel_family(30), -761.267187071),
        (steel_family(50), -889.650110954),
    ],
)
def test_known_optima(example, optimum):
    solution = lshaped(example.problem, example.distribution)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=2e-7))


def test_threads_change_no_result():
    network, demands = transport(4, plants=8, markets=20)
    cases = [
        (network, demands.sample(40, seed=0)),
        hard_sum(8),
        (example_3().problem, example_3().distribution.sample(20_000, seed=0)),
    ]
    for case in cases:
        one, three = (lshaped(*case, threads=threads, tol=1e-5) for threads in (1, 3))
        assert one.status == "optimal"
        assert (one.objective, one.x.tolist()) == (three.objective, three.x.tolist())


def test_the_rarest_corner_must_be_served():
    # x covers the sum of 40 demands, and a second reason keeps it far above their mean.
    problem = mlp.Problem(c=[1], d=[0], A=[1], D=[[-1]], b_z=np.ones((1, 40)), x_bounds=(30, 99))
    distribution = mlp.Independent([[0, 1]] * 40, [[0.9, 0.1]] * 40)
    solution = lshaped(problem, distribution)
    assert (solution.status, solution.x[0]) == ("optimal", pytest.approx(40))


def test_an_impossible_outcome_is_not_in_the_support():
    problem = mlp.Problem(c=[1], d=[0], A=[1], D=[[-1]], b_z=[[1, 1]])
    product = mlp.Independent([[1, 2, 50], [3, 90]], [[0.5, 0.5, 0], [1, 0]])
    listed = mlp.Scenarios([[1, 3], [2, 3], [50, 90]], [0.5, 0.5, 0])
    assert [lshaped(problem, d).objective for d in (product, listed)] == pytest.approx([5, 5])


@pytest.mark.parametrize("outlier", [1e12, 1e15])
def test_a_rare_outlier_in_the_first_row_does_not_move_the_mean_scenario(outlier):
    # The recourse pays for all of z, so the mean scenario's bound is the optimum itself.
    problem = mlp.Problem(c=[5], d=[1], A=[1], D=[[1]], b_z=[[1, 1]], sense=">=")
    z, weights = np.random.default_rng(0).uniform(1, 2, (400, 2)), np.ones(400)
    z[0, 0], weights[0] = outlier, 1 / outlier
    solution = lshaped(problem, mlp.Scenarios(z, weights / weights.sum()))
    optimum = np.average(z.sum(axis=1), weights=weights)
    assert (solution.status, solution.lower_bound) == ("optimal", pytest.approx(optimum, rel=1e-7))


def test_random_a_bounds_what_the_mean_scenario_does_not():
    # The recourse costs 3 |z x|, which is 0 at the mean of z.
    def problem(gain):
        return mlp.Problem(c=[-gain], d=[3, 3], D=[[1, -1]], b=[1], A_z=[[[1]]])

    distribution = mlp.Independent([[-1, 1]])
    assert lshaped(problem(2), distribution).objective == pytest.approx(1)
    assert lshaped(problem(4), distribution).status == "unbounded"


@pytest.mark.parametrize("rows", [0, 1])
def test_a_second_stage_with_no_matrix(rows):
    problem = mlp.Problem(
        c=[1],
        d=[-1],
        A=np.ones((rows, 1)),
        D=np.zeros((rows, 1)),
        b_z=np.ones((rows, 1)),
        sense=">=",
        y_bounds=(0, 2),
    )
    solution = lshaped(problem, mlp.Independent([[3, 7]]))
    assert solution.objective == pytest.approx(7 * rows - 2)
    assert solution.rule([3]) == pytest.approx([2])


def test_a_time_limit_gives_true_bounds(monkeypatch):
    problem, _, distribution = example_3()
    optimum = -759.869390
    for looks, status in ((1, "time_limit"), (6, "time_limit"), (99, "optimal")):
        left = iter(range(looks, -(10**6), -1))
        monkeypatch.setattr(
            "momentlp.runtime.control.Control.expired", lambda _, n=left: next(n) <= 0
        )
        solution = lshaped(problem, distribution)
        assert solution.lower_bound - 1e-6 <= optimum <= solution.upper_bound + 1e-6
        assert solution.status == status
        assert looks > 1 or solution.x is None
    assert solution.x is not None


def hard_sum(m=60):
    """The cost has a kink across the middle of the grid, which no box avoids."""
    slopes = np.random.default_rng(0).uniform(1, 2, (1, m))
    problem = mlp.Problem(c=[1], d=[2], A=[1], D=[[1]], b_z=slopes, sense=">=")
    return problem, mlp.Independent([[0, 1, 2, 3]] * m)


def test_an_endless_solve_ends_with_bounds_and_points_to_saa(monkeypatch):
    monkeypatch.setattr("momentlp.classical.boxes._FRUITLESS_WORK", 1e4)
    problem, distribution = hard_sum()
    solution = mlp.solve(problem, distribution)
    assert solution.status == "feasible"
    assert "saa" in solution.message and "--samples" in solution.message.cli
    sampled = mlp.solve(problem, distribution.sample(2000, seed=0)).objective
    assert solution.lower_bound < sampled < solution.upper_bound


@pytest.mark.parametrize("seed", range(300, 330))
def test_the_bounds_that_need_no_pass_are_true(seed):
    problem, distribution = random_classical_case(seed, integer=seed % 4 == 0)
    rng = np.random.default_rng(seed)
    d_z = Csc.from_dense(rng.integers(-1, 2, problem.d_z.shape) / 8)
    problem = problem._with_data(problem._data._replace(d_z=d_z))
    safe = fallback(problem, distribution)
    if safe.x is None:
        return
    optimum, of_x = (extensive_optimum(problem, distribution, x)[1] for x in (None, safe.x))
    if optimum is None:
        assert safe.bound == -np.inf
        return
    optimum, of_x = (problem._sign * (value - problem.offset) for value in (optimum, of_x))
    assert safe.bound - 1e-6 <= optimum <= of_x + 1e-6 <= safe.cost + 2e-6


def test_a_rule_pays_for_a_cost_that_rises_with_its_use():
    # y = z at the price z costs E[z^2], which is 5 and not 2^2.
    problem = mlp.Problem(c=[1], d=[0], D=[[1]], b_z=[[1]], d_z=[[1]])
    assert fallback(problem, mlp.Independent([[1, 3]])).cost == pytest.approx(5)


@pytest.mark.parametrize("time_limit", [None, 1000])
def test_an_unfinished_first_pass_leaves_an_x_and_bounds(monkeypatch, time_limit):
    monkeypatch.setattr(long_solves.Monitor, "watch", Mock(side_effect=TooManyBoxes))
    slopes, last = np.r_[np.linspace(1, 2, 40), 0], np.eye(41)[-1:]
    problem = mlp.Problem(c=[1], d=[3], A=[1], D=[[1]], b_z=[slopes], d_z=last, sense=">=")
    solution = mlp.solve(problem, mlp.Independent([[0, 1]] * 41), time_limit=time_limit)
    # The demand has the mean 30, and is at most 60.
    assert (solution.status, solution.x[0]) == ("feasible", pytest.approx(60))
    assert (solution.lower_bound, solution.upper_bound) == pytest.approx((30, 60))


@pytest.mark.parametrize("seed", range(0, 24, 4))
def test_highs_takes_over_a_tree_that_grows_large(monkeypatch, seed):
    monkeypatch.setattr(branching, "_FEW_NODES", -1)
    assert_optimum(*random_classical_case(seed, size=4 + seed % 3, integer=True))


def test_an_integer_master_that_runs_out_of_time_still_gives_its_x(monkeypatch):
    monkeypatch.setattr(branching, "_FEW_NODES", -1)
    solve_integer = Master.solve_integer

    def cut_short(master, seconds):
        step = solve_integer(master, seconds)
        monkeypatch.setattr(Master, "solve_integer", Mock(side_effect=OutOfTime))
        return step._replace(status=SolverStatus.TIME_LIMIT, cost=-np.inf)

    monkeypatch.setattr(Master, "solve_integer", cut_short)
    problem = mlp.Problem(c=[1], d=[9], A=[1], D=[[1]], b_z=[[1]], sense=">=", integrality=[1])
    solution = lshaped(problem, mlp.Independent([[1.5, 2.5]]))
    assert (solution.status, solution.x[0]) == ("time_limit", 3)
    assert solution.lower_bound <= solution.objective == pytest.approx(3)


def test_a_refuted_bound_leaves_the_history_too(monkeypatch):
    monkeypatch.setattr(branching, "_FEW_NODES", -1)
    solve_integer = Master.solve_integer
    monkeypatch.setattr(Master, "solve_integer", lambda *a: solve_integer(*a)._replace(cost=1e6))
    problem = mlp.Problem(c=[1], d=[9], A=[1], D=[[1]], b_z=[[1]], sense=">=", integrality=[1])
    solution = lshaped(problem, mlp.Independent([[1.5, 2.5]]))
    assert solution.status == "feasible"
    assert all(lower <= 3 for _, lower, _ in solution.history)


def test_a_long_solve_warns(monkeypatch):
    monkeypatch.setattr("momentlp.classical.lshaped.long_solves._QUIET_SECONDS", 0)
    problem, _, distribution = steel_family(20)
    with pytest.warns(mlp.InputWarning, match="saa"):
        assert mlp.solve(problem, distribution).status == "optimal"


@pytest.mark.parametrize("method", ["auto", "lshaped", "extensive"])
def test_a_continuous_marginal_points_to_saa(method):
    from scipy.stats import uniform

    distribution = mlp.Independent([uniform(21, 4), [8, 10]])
    with pytest.raises(mlp.InputError, match="saa"):
        mlp.solve(example_1().problem, distribution, method=method)


def test_auto_takes_the_extensive_form_only_where_it_is_small():
    small, large = (mlp.solve(*example[::2]).method for example in (example_1(), example_3()))
    assert (small, large) == ("extensive", "lshaped")


@needs_smps
@pytest.mark.parametrize(
    ("files", "optimum"),
    [
        (("farmer_dsp", "farmer.cor", "farmer.tim", "farmer.sto"), -108389.9994),
        (("chem", "chem.cor", "chem.tim", "chem.sto"), -13009.166667),
        (("stormG2", "stormg2.cor", "stormg2.tim", "stormg2-8.sto"), 15535235.73),
    ],
)
def test_public_instances_that_auto_gives_to_the_extensive_form(files, optimum):
    solution = lshaped(*mlp.read_smps(*(SMPS / files[0] / name for name in files[1:])))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))


def test_highs_proves_a_network_with_a_row_of_costs_infeasible():
    # Its proofs have rounding above 1e-12, which HiGHS once took for a flaw.
    problem, _, history = power_grid(7, rows=12)
    reduced = with_threshold(Task(problem, history, risk=mlp.WorstCase())).problem
    assert_optimum(reduced, history)
