"""A program written against 0.1.1 keeps working.

This file uses public names only, and passes on 0.1.1 itself. A release may add to what is here,
but a change that needs an edit of this file breaks users' programs.

Most figures belong to the paper's Example 1: buy 31.5 of steel, for a profit of 940.78 under the
linear rule and of 961.89 on the four scenarios.
"""

import csv
import gzip
import inspect
import io
import json
import os
import pickle
import runpy
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from importlib.metadata import entry_points
from math import inf
from operator import attrgetter
from pathlib import Path
from typing import NamedTuple

import ecos
import numpy as np
import openpyxl
import pytest
from scipy import optimize, sparse, stats

import momentlp as mlp

LINEAR, PIECEWISE, EXACT, CLASSICAL = 940.777778, 965.58, 968.327, 961.888889
STEEL = Path(__file__).parents[1] / "examples" / "steel"
CONTROL = {"time_limit": 60, "threads": 1, "progress": False}
UNPINNED = object()  # The default is pinned by what it does, and may be spelled another way.

# fmt: off
SIGNATURES = {
    "Problem": lambda c, d, A=None, D=None, b=0, b_z=None, *, sense="==", A_z=None, d_z=None,
        x_bounds=(0, inf), y_bounds=(0, inf), x_constraints=None, integrality=None, maximize=False,
        offset=0, x_names=None, y_names=None, z_names=None, row_names=None,
        x_constraint_names=None: ...,
    "Moments": lambda lower, upper, mean, second_moment=None, *, variance=None, std=None,
        polytope=None, names=None: ...,
    "Moments.from_samples": lambda z, *, widen=0, names=None: ...,
    "Independent": lambda values, probabilities=None, *, names=None: ...,
    "Independent.moments": lambda self: ...,
    "Independent.sample": lambda self, n, seed=None: ...,
    "Scenarios": lambda z, probabilities=None, *, names=None: ...,
    "Scenarios.moments": lambda self: ...,
    "Scenarios.sample": lambda self, n, seed=None: ...,
    "Solution.load": lambda path: ...,
    "Solution.save": lambda self, path: ...,
    "solve": lambda problem, uncertainty, *, rule="linear", method="auto", solver=None,
        printed=False, breakpoints=None, gap=False, tol=UNPINNED, time_limit=None, threads=None,
        progress=None: ...,
    "solve_many": lambda pairs, *, rule="linear", method="auto", solver=None, gap=False,
        tol=UNPINNED, time_limit=None, threads=None, progress=None, executor=None: ...,
    "solve_batch": lambda problem, *, lower, upper, mean, second_moment=None, variance=None,
        std=None, c=None, d=None, b=None, method="auto", tol=1e-7, time_limit=None, threads=None,
        progress=None, executor=None: ...,
    "saa": lambda problem, distribution, *, samples=1000, replications=10, seed=0, sampler="latin",
        evaluation_samples=None, tol=1e-6, time_limit=None, threads=None, progress=None,
        executor=None: ...,
    "evaluate": lambda problem, x_or_solution, distribution, *, samples=None, seed=0,
        time_limit=None, threads=None, progress=None: ...,
    "compare": lambda problem, distribution, *, moments=None, rule="linear", samples=None, seed=0,
        time_limit=None, threads=None, progress=None: ...,
    "conic_form": lambda problem, moments, printed=False: ...,
    "extensive_form": lambda problem, distribution: ...,
    "write_extensive_form": lambda problem, distribution, path, *, progress=None: ...,
    "scenario_blocks": lambda problem, distribution, size=2048, *, start=0, stop=None,
        samples=None, seed=0: ...,
    "read_model": lambda model, history=None, *, first_stage, moments=None, widen=0, decimal=None,
        encoding=None, sheet=None, totals=None: ...,
    "read_history": lambda history, problem, *, decimal=None, encoding=None, sheet=None,
        totals=None: ...,
    "read_smps": lambda core, time=None, stoch=None: ...,
    "from_cvxpy": lambda problem, *, first_stage, uncertain: ...,
    "examples.example_1": lambda *, dummy=False: ...,
    "examples.example_2": lambda *, dummy=False: ...,
    "examples.example_3": lambda procedures=10, *, dummy=False: ...,
    "examples.steel_family": lambda m, n=2, seed=0: ...,
}
# fmt: on


def near(value, tolerance=1e-4):
    return pytest.approx(value, abs=tolerance)


def dense(matrix):
    return (matrix.toarray() if sparse.issparse(matrix) else matrix).tolist()


def steel(**changes):
    arguments = {
        "c": [-58],
        "d": [130, 100],
        "A": [[0], [0], [-1]],
        "D": [[1, 1], [0.3, 0.5], [1.5, 1]],
        "b_z": [[1, 0], [0, 1], [0, 0]],
        "sense": "<=",
        "maximize": True,
        "x_names": ["steel"],
        "y_names": ["wrenches", "pliers"],
        "z_names": ["molding", "assembly"],
        "row_names": ["molding", "assembly", "steel_used"],
    }
    return mlp.Problem(**arguments | changes)


PROBLEM = steel()
HOURS = mlp.Moments(lower=[21, 8], upper=[25, 10], mean=[23, 9], variance=[1, 0.25])
KNOWN = mlp.Independent([[21, 25], [8, 10]])
CORNERS = [[21, 8], [21, 10], [25, 8], [25, 10]]


@pytest.mark.parametrize("name", SIGNATURES)
def test_every_call_that_was_valid_binds_as_it_did(name):
    then = inspect.signature(SIGNATURES[name]).parameters
    now = inspect.signature(attrgetter(name)(mlp)).parameters
    for position, old in enumerate(then.values()):
        new = now[old.name]
        assert new.kind == old.kind, old.name
        if old.kind != old.KEYWORD_ONLY:
            assert list(now).index(old.name) == position
        if old.default is UNPINNED:
            assert new.default is not new.empty
        elif old.default is not old.empty:
            assert new.default == old.default, old.name
    added = [new for new in now.values() if new.name not in then and new.kind != new.VAR_KEYWORD]
    assert [new.name for new in added if new.default is new.empty] == []


def test_names():
    others = {"InputError", "InputWarning", "Status"}
    assert {name.split(".")[0] for name in SIGNATURES} | others <= set(mlp.__all__)
    assert tuple(map(int, mlp.__version__.split(".")[:2])) >= (0, 1)
    assert issubclass(mlp.InputError, ValueError)
    assert issubclass(mlp.InputWarning, UserWarning)
    statuses = "optimal feasible time_limit infeasible unbounded unsafe failed invalid interrupted"
    for status in statuses.split():
        assert mlp.Status[status.upper()] == status == str(mlp.Status(status))


def test_a_problem_gives_its_arguments_back():
    problem = steel(
        b=[0, 0, 1],
        sense=["<=", "<=", "=="],
        A_z={1: [[0], [0], [0.01]]},
        d_z=sparse.csr_array([[1, 0], [0, 0]]),
        x_bounds=optimize.Bounds(1, 50),
        y_bounds=(0, [40, inf]),
        x_constraints=optimize.LinearConstraint([[2]], 0, 80),
        x_constraint_names=["store"],
        integrality=[1],
        offset=5,
    )
    problem = pickle.loads(pickle.dumps(problem))
    assert (dense(problem.c), dense(problem.d), dense(problem.b)) == ([-58], [130, 100], [0, 0, 1])
    assert dense(problem.A) == [[0], [0], [-1]]
    assert dense(problem.D) == [[1, 1], [0.3, 0.5], [1.5, 1]]
    assert dense(problem.b_z) == [[1, 0], [0, 1], [0, 0]]
    assert dense(problem.A_z[1]) == [[0], [0], [0.01]]
    assert dense(problem.d_z) == [[1, 0], [0, 0]]
    assert list(problem.sense) == ["<=", "<=", "=="]
    assert list(map(dense, problem.x_bounds)) == [[1], [50]]
    assert list(map(dense, problem.y_bounds)) == [[0, 0], [40, inf]]
    assert list(map(dense, problem.x_constraints)) == [[[2]], [0], [80]]
    assert (dense(problem.integrality), problem.maximize, problem.offset) == ([1], True, 5)
    assert (problem.x_names, problem.x_constraint_names) == (("steel",), ("store",))
    assert (problem.y_names, problem.z_names) == (("wrenches", "pliers"), ("molding", "assembly"))
    assert problem.row_names == ("molding", "assembly", "steel_used")
    assert steel(x_names=None).x_names == ("x[0]",)
    with pytest.raises(AttributeError):
        problem.c = [1]
    with pytest.raises(mlp.InputError):
        steel(D=None)


def test_what_is_known_of_z():
    for spread in ({"second_moment": [533]}, {"variance": [4]}, {"std": [2]}):
        moments = mlp.Moments([21], [inf], [23], **spread, polytope=([[1]], [30]), names=["a"])
        assert np.r_[moments.lower, moments.upper, moments.mean].tolist() == [21, inf, 23]
        assert np.r_[moments.second_moment, moments.variance, moments.std] == near([533, 4, 2])
        assert (list(map(dense, moments.polytope)), moments.names) == ([[[1]], [30]], ("a",))
    assert dense(mlp.Moments([0], [inf], [1]).second_moment) == [inf]
    wide = mlp.Moments.from_samples([[21], [25]], widen=0.25, names=["a"])
    assert np.r_[wide.lower, wide.upper, wide.mean, wide.variance] == near([20, 26, 23, 4])

    product = mlp.Independent([[21, 25]], [[0.25, 0.75]], names=["a"])
    listed = mlp.Scenarios([[21], [25]], [0.25, 0.75], names=["a"])
    assert (np.ravel(product.values).tolist(), dense(listed.z)) == ([21, 25], [[21], [25]])
    for distribution in (product, listed):
        assert np.ravel(distribution.probabilities).tolist() == [0.25, 0.75]
        assert (distribution.count, distribution.names) == (2, ("a",))
        assert np.r_[distribution.moments().mean, distribution.moments().variance] == near([24, 3])
        assert set(np.ravel(distribution.sample(100, 1).z)) == {21, 25}


ROUTES = [
    (HOURS, {}, LINEAR),
    (HOURS, {"method": "lp", "solver": "highs"}, LINEAR),
    (HOURS, {"method": "socp"}, LINEAR),
    (HOURS, {"solver": "ecos"}, LINEAR),
    (HOURS, {"solver": "clarabel"}, LINEAR),
    (HOURS, {"printed": True}, LINEAR),
    (HOURS, {"rule": "piecewise"}, PIECEWISE),
    (HOURS, {"rule": "piecewise", "method": "socp"}, PIECEWISE),
    (HOURS, {"rule": "piecewise", "breakpoints": [[], []]}, LINEAR),
    (HOURS, {"rule": "exact"}, EXACT),
    (KNOWN, {}, CLASSICAL),
    (KNOWN, {"method": "lshaped"}, CLASSICAL),
    (mlp.Scenarios(CORNERS), {"method": "extensive"}, CLASSICAL),
    (KNOWN, {"method": "extensive", "solver": "ecos"}, CLASSICAL),
    (KNOWN, {"method": "extensive", "solver": "clarabel"}, CLASSICAL),
]


@pytest.mark.parametrize(("uncertainty", "options", "profit"), ROUTES)
def test_every_route_solves_to_the_default_tolerance(uncertainty, options, profit):
    solution = mlp.solve(PROBLEM, uncertainty, **options, **CONTROL)
    assert solution.status is mlp.Status.OPTIMAL
    assert solution.objective == near(profit, 0.005)
    assert solution.lower_bound == pytest.approx(solution.objective, rel=1e-7)
    assert solution.upper_bound == pytest.approx(solution.objective, rel=1e-7)
    assert solution.decisions == {"steel": solution.x[0]}
    assert solution.problem is PROBLEM
    assert solution.uncertainty is uncertainty
    assert isinstance(solution.method, str) and isinstance(solution.message, str)
    assert min(solution.timings.values()) >= 0
    assert all(seconds >= 0 and low <= up + 1e-6 for seconds, low, up in solution.history)
    assert solution.diagnosis is None
    y = solution.rule(CORNERS)
    assert (y @ [[1, 0.3, 1.5], [1, 0.5, 1]] <= np.c_[CORNERS, [solution.x[0]] * 4] + 1e-5).all()
    assert solution.rule({"assembly": 10, "molding": 21}) == near(y[1])


def test_tol_is_relative_and_defaults_to_1e_7():
    problem, moments, _ = mlp.examples.example_3(4)
    loose = mlp.solve(problem, moments, rule="exact", tol=0.05)
    assert loose.status == "optimal"
    assert loose.upper_bound - loose.lower_bound <= 0.05 * abs(loose.objective)
    for tight in (
        mlp.solve(problem, moments, rule="exact"),
        *mlp.solve_many([(problem, moments)], rule="exact"),
    ):
        assert tight.status == "optimal"
        assert tight.upper_bound - tight.lower_bound <= 1e-7 * abs(tight.objective)


def test_rules():
    linear = mlp.solve(PROBLEM, HOURS)
    assert linear.rule([22, 9]) == near([20.055556, 1.416667])
    assert sparse.issparse(linear.rule.slopes)
    assert linear.rule.intercept + linear.rule.slopes @ [22, 9] == near(linear.rule([22, 9]))
    assert (linear.gap, linear.duals) == (None, None)

    rule = mlp.solve(
        PROBLEM, HOURS, rule="piecewise", breakpoints={"molding": [22, 24], 1: []}
    ).rule
    assert list(map(list, rule.breakpoints)) == [[22, 24], []]
    assert rule(rule.center) == near(rule.intercept)
    assert rule.slopes.shape == (2, 4)


@pytest.mark.parametrize("method", ["auto", "lp", "socp"])
def test_a_polytope(method):
    cut = mlp.Moments([21, 8], [25, 10], [23, 9], polytope=([[-1, -1]], [-31.5]))
    assert mlp.solve(PROBLEM, cut, method=method).objective == near(958.9444, 1e-3)


@pytest.mark.parametrize(
    ("uncertainty", "method"),
    [(HOURS, "auto"), (HOURS, "lp"), (KNOWN, "lshaped"), (KNOWN, "extensive")],
)
def test_an_integer_decision(uncertainty, method):
    fixed = [mlp.solve(steel(x_bounds=(x, x)), uncertainty).objective for x in (31, 32)]
    solution = mlp.solve(steel(integrality=1, offset=5), uncertainty, method=method)
    assert (solution.status, solution.objective) == ("optimal", near(max(fixed) + 5))


def test_the_gap_and_the_prices():
    solution = mlp.solve(PROBLEM, HOURS, gap=True)
    gap, duals = solution.gap, solution.duals
    assert (gap.bound, gap.absolute) == near((EXACT, EXACT - LINEAR), 0.01)
    assert gap.relative == near(EXACT / LINEAR - 1)
    assert isinstance(gap.worst_case, mlp.Scenarios)
    assert mlp.solve(PROBLEM, gap.worst_case).objective == near(gap.bound, 0.01)
    assert duals.mean == near({"molding": 18.888889, "assembly": 0})
    assert duals.variance == {"molding": 0, "assembly": 0}
    assert duals.lower == near({"molding": 26.888889, "assembly": 22.222222})
    assert duals.upper == near({"molding": -9.444444, "assembly": 0})
    # Below 21 of steel, each unit makes one pair of pliers, up to the 16 that assembly allows.
    short = steel(x_constraints=([[1]], -inf, 10), x_constraint_names=["store"])
    assert mlp.solve(short, HOURS, gap=True).duals.x_constraints == near({"store": 100 - 58})


def test_results_that_are_not_optimal():
    plant = {"c": [1], "d": [2], "A": [[-1], [0]], "D": [[1], [1]], "b_z": [[0], [1]]}
    plant |= {"sense": ["<=", ">="], "z_names": ["demand"], "row_names": ["capacity", "sales"]}
    demand = mlp.Moments([1], [9], [4])
    small = mlp.solve(mlp.Problem(**plant, x_bounds=(0, 8)), demand)
    assert (small.status, small.x, np.isnan(small.objective)) == ("infeasible", None, True)
    assert (small.diagnosis.cause, small.diagnosis.rows) == ("support", ("capacity", "sales"))
    assert small.diagnosis.z == ({"demand": 9},)
    assert small.message
    empty = mlp.solve(mlp.Problem(**plant, x_constraints=([[1]], -inf, -1)), demand)
    assert (empty.status, empty.diagnosis.cause) == ("infeasible", "first_stage")
    paid = mlp.solve(mlp.Problem(**plant | {"c": [-1]}), demand)
    assert (paid.status, paid.diagnosis.cause) == ("unbounded", "unbounded")
    assert "x[0]" in paid.diagnosis.variables

    papers = mlp.examples.example_1(dummy=True)
    with pytest.warns(mlp.InputWarning):
        printed = mlp.solve(papers.problem, papers.moments, printed=True)
    assert (printed.status, printed.objective) == ("unsafe", near(-929.89, 0.01))
    with pytest.raises(mlp.InputError):
        mlp.solve(PROBLEM, HOURS, rule="cubic")


def test_the_plan_file(tmp_path):
    solution = mlp.solve(PROBLEM, HOURS, gap=True)
    solution.save(tmp_path / "plan.json")
    assert mlp.Solution.load(tmp_path / "plan.json").rule([22, 9]) == near(solution.rule([22, 9]))
    plan = json.loads((tmp_path / "plan.json").read_text())
    assert (plan["format"], plan["status"], plan["x"]) == ("momentlp-plan", "optimal", near([31.5]))
    assert [plan["objective"], plan["lower_bound"], plan["upper_bound"]] == near([LINEAR] * 3)
    assert has(plan, "version method message diagnosis timings history")
    assert has(plan["gap"], "bound absolute relative worst_case")
    assert has(plan["gap"]["worst_case"], "kind names values probabilities")
    assert has(plan["duals"], "x_constraints mean variance lower upper")
    assert has(plan["uncertainty"], "kind names lower upper mean variance polytope")
    assert has(plan["problem"], " ".join(inspect.signature(SIGNATURES["Problem"]).parameters))
    y, slopes = plan["rule"]["intercept"], plan["rule"]["slopes"]
    for row, column, value in zip(slopes["rows"], slopes["columns"], slopes["values"], strict=True):
        y[row] += value * [22, 9][column]
    assert (plan["rule"]["kind"], y) == ("linear", near(solution.rule([22, 9])))


def has(record, keys):
    return record.keys() >= set(keys.split())


def test_the_conic_form():
    form = mlp.conic_form(PROBLEM, HOURS)
    result = ecos.solve(form.c, form.G, form.h, form.dims, form.A, form.b, verbose=False)
    x, rule, objective = form.read(result=result)
    assert (x[0], objective, -result["info"]["pcost"]) == near((31.5, LINEAR, LINEAR), 1e-3)
    assert rule([23, 9]) @ [130, 100] - 58 * 31.5 == near(LINEAR, 1e-3)
    assert has(form.variables, "x Y v0 v s t V u lambda nu")
    assert result["x"][form.variables["x"]] == near([31.5])
    assert form.size == (47, 27)
    assert (dense(form.center), form.radius.shape) == ([23, 9], (2,))
    assert (form.y_unit > 0).all()


def test_the_extensive_form(tmp_path):
    form = mlp.extensive_form(PROBLEM, KNOWN)
    rows = optimize.LinearConstraint(form.A, form.row_lower, form.row_upper)
    bounds = optimize.Bounds(form.lower, form.upper)
    for v in (
        optimize.milp(form.c, constraints=rows, bounds=bounds, integrality=form.integrality).x,
        optimize.milp(**form.for_scipy()).x,
        ecos.solve(**form.for_ecos(), verbose=False)["x"],
    ):
        x, y = form.split(v=v)
        assert (form.objective(v=v), x[0], y.shape) == (near(CLASSICAL), near(31.5), (4, 2))
    assert (dense(form.z), dense(form.probabilities)) == (CORNERS, [0.25] * 4)
    assert form.problem is PROBLEM

    mlp.write_extensive_form(PROBLEM, KNOWN, tmp_path / "steel.mps.gz", progress=False)
    assert b"pliers@3" in gzip.decompress((tmp_path / "steel.mps.gz").read_bytes())

    block, last = mlp.scenario_blocks(PROBLEM, KNOWN, 2, start=1, stop=4)
    assert (block.start, last.start, dense(block.z)) == (1, 3, CORNERS[1:3])
    assert (dense(block.probabilities), dense(block.d)) == ([0.25] * 2, [[130, 100]] * 2)
    assert dense(block.b) == [[21, 10, 0], [25, 8, 0]]
    assert dense(block.A) == dense(PROBLEM.A) * 2
    assert dense(block.D) == dense(sparse.block_diag([PROBLEM.D] * 2))
    (drawn,) = mlp.scenario_blocks(PROBLEM, KNOWN, samples=5, seed=3)
    assert dense(drawn.z) == dense(KNOWN.sample(5, 3).z)


@pytest.mark.parametrize("sampler", ["latin", "sobol", "random"])
def test_saa(sampler):
    hours = mlp.Independent([stats.uniform(21, 4), stats.triang(0.5, 8, 2)])
    options = {"samples": 32, "replications": 3, "seed": 1, "evaluation_samples": 256, "tol": 1e-6}
    with ThreadPoolExecutor(1) as executor:
        result = mlp.saa(PROBLEM, hours, **options, sampler=sampler, executor=executor, **CONTROL)
    assert (result.status, result.samples, result.replications) == ("feasible", 32, 3)
    assert dense(result.x) == dense(result.solution.x)
    assert result.lower.value == result.evaluation.mean == near(976, 15)
    assert result.gap.value == near(max(result.upper.value - result.lower.value, 0))
    assert min(result.lower.half_width, result.upper.half_width, result.gap.half_width) > 0


def test_evaluate():
    plan = mlp.solve(PROBLEM, HOURS)
    profits = plan.rule(CORNERS) @ [130, 100] - 58 * 31.5
    ruled = mlp.evaluate(PROBLEM, plan, KNOWN, **CONTROL)
    assert (ruled.mean, ruled.std, ruled.infeasible) == near((LINEAR, profits.std(), 0))
    assert (ruled.exact, ruled.samples) == (True, None)
    assert (ruled.half_width, ruled.infeasible_half_width) == (0, 0)
    assert mlp.evaluate(PROBLEM, {"steel": 31.5}, CORNERS).mean == near(CLASSICAL)
    drawn = mlp.evaluate(PROBLEM, [31.5], KNOWN, samples=200, seed=1)
    assert (drawn.exact, drawn.samples, drawn.mean) == (False, 200, near(CLASSICAL, 10))
    history = {"molding": [22, -1], "assembly": [9, 9]}
    assert mlp.evaluate(PROBLEM, plan, history).infeasible == 0.5


def test_compare():
    result = mlp.compare(PROBLEM, KNOWN, moments=HOURS, rule="linear", seed=1, **CONTROL)
    assert (result.problem, result.exact, list(result.notes)) == (PROBLEM, True, [])
    robust, classical, naive = map(result.decisions.get, ["robust", "classical", "mean_value"])
    assert (robust.x[0], classical.x[0], naive.x[0]) == near((31.5, 31.5, 34.5))
    assert (robust.solution.objective, robust.rule_evaluation.mean) == near((LINEAR, LINEAR))
    assert classical.evaluation.mean == near(CLASSICAL)
    assert np.mean(classical.costs) == near(CLASSICAL, 5)  # The costs are those of a sample.
    assert (classical.rule_evaluation, classical.note) == (None, "")
    foresight = np.mean([mlp.solve(PROBLEM, mlp.Scenarios([z])).objective for z in CORNERS])
    for estimate, value in [
        (result.price_of_robustness, 0),
        (result.stochastic_solution_value, CLASSICAL - naive.evaluation.mean),
        (result.perfect_information_value, foresight - CLASSICAL),
    ]:
        assert (estimate.value, estimate.half_width) == (near(value), 0)


@pytest.mark.parametrize("method", ["auto", "lp", "socp"])
def test_a_batch(method):
    sites = {"lower": [[21, 8], [24, 8], [-1, 8]], "upper": [25, 10], "mean": [23, 9]}
    data = {"c": [-58], "d": [130, 100], "b": [0, 0, 0], "std": [1, 0.5]}
    batch = mlp.solve_batch(PROBLEM, **sites, **data, method=method, tol=1e-7, **CONTROL)
    assert (len(batch), list(batch.status)) == (3, ["optimal", "invalid", "infeasible"])
    assert (batch.objective[0], batch.x[0, 0]) == near((LINEAR, 31.5), 1e-3)
    assert np.isnan(batch.objective[1:]).all() and np.isnan(batch.x[1:]).all()
    assert [bool(message) for message in batch.message] == [False, True, True]
    assert isinstance(batch[0], mlp.Solution)
    assert batch[0].rule([23, 9]) @ [130, 100] - 58 * 31.5 == near(LINEAR, 1e-3)
    assert batch[2].diagnosis.cause == "support"
    pytest.importorskip("pandas")
    assert has(batch.to_frame().iloc[0].to_dict(), "status objective steel message")


def test_many():
    pairs = [(PROBLEM, HOURS), (PROBLEM, KNOWN), (PROBLEM, None)]
    with ThreadPoolExecutor(1) as executor:
        solutions = mlp.solve_many(iter(pairs), rule="piecewise", executor=executor, **CONTROL)
    assert [solution.status for solution in solutions] == ["optimal", "optimal", "invalid"]
    assert [solution.objective for solution in solutions[:2]] == near([PIECEWISE, CLASSICAL], 0.005)

    def interrupted():
        yield PROBLEM, HOURS
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt) as interrupt:
        mlp.solve_many(interrupted())
    assert [type(solution) for solution in interrupt.value.partial] == [mlp.Solution]


def test_examples():
    first = mlp.examples.example_1()
    assert tuple(first) == (first.problem, first.moments, first.distribution)
    assert mlp.solve(first.problem, first.distribution).objective == near(-CLASSICAL)
    assert mlp.examples.example_2().distribution.count == 1000**2
    assert mlp.examples.example_3(procedures=3, dummy=True).moments.mean.shape == (4,)
    problem, moments, _ = mlp.examples.steel_family(m=2, n=2, seed=0)
    assert mlp.solve(problem, moments).objective == near(-1108.724682)


def test_from_cvxpy():
    cp = pytest.importorskip("cvxpy")
    buy, sell = cp.Variable(nonneg=True, name="buy"), cp.Variable(nonneg=True, name="sell")
    demand = cp.Parameter(name="demand")
    model = cp.Problem(cp.Maximize(3 * sell - buy), [sell <= buy, sell <= demand])
    problem = mlp.from_cvxpy(model, first_stage=[buy], uncertain=[demand])
    assert isinstance(problem, mlp.Problem)
    solution = mlp.solve(problem, mlp.Scenarios(problem.stack_z(values={demand: [80, 120]})))
    assert (solution.objective, problem.value_of(buy, solution)) == near((180, 120))
    assert problem.value_of(variable="sell", solution=solution, z={demand: 80}) == near(80)


@pytest.fixture
def files(tmp_path, monkeypatch):
    """The steel example, its four corners in an awkward table, and a newsvendor in SMPS."""
    shutil.copytree(STEEL, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    corners = "".join(f"a;{molding},000;{assembly},000\n" for molding, assembly in CORNERS)
    Path("corners.csv").write_text("site;molding;assembly\n" + corners, encoding="cp1251")
    Path("paper.cor").write_text(
        "NAME PAPER\nROWS\n N COST\n L STOCK\n L DEMAND\nCOLUMNS\n BUY COST 1 STOCK -1\n"
        " SELL COST -3 STOCK 1\n SELL DEMAND 1\nENDATA\n"
    )
    Path("paper.tim").write_text(
        "TIME PAPER\nPERIODS\n BUY COST TODAY\n SELL STOCK TOMORROW\nENDATA\n"
    )
    Path("paper.sto").write_text(
        "STOCH PAPER\nINDEP DISCRETE\n RHS DEMAND 80 TOMORROW 0.5\n"
        " RHS DEMAND 120 TOMORROW 0.5\nENDATA\n"
    )


def test_the_readers(files):
    table = {"decimal": ",", "encoding": "cp1251", "sheet": None, "totals": False}
    model = mlp.read_model("plan.lp", "corners.csv", first_stage="st*", widen=0.25, **table)
    assert tuple(model) == (model.problem, model.moments, model.distribution)
    assert (dense(model.moments.lower), dense(model.moments.upper)) == ([20, 7.5], [26, 10.5])
    assert mlp.solve(model.problem, model.distribution).objective == near(CLASSICAL)
    assert dense(mlp.read_history("corners.csv", model.problem, **table).z) == CORNERS

    problem, moments, none = mlp.read_model("plan.lp", moments="moments.csv", first_stage=["steel"])
    assert (mlp.solve(problem, moments).objective, none) == (near(LINEAR), None)

    problem, distribution = mlp.read_smps("paper.cor", "paper.tim", "paper.sto")
    assert isinstance(distribution, mlp.Independent)
    assert problem.z_names == ("DEMAND",)
    assert mlp.solve(problem, distribution).decisions == near({"BUY": 120})


class Run(NamedTuple):
    code: int
    out: str
    err: str

    def json(self, code=0):
        assert self.code == code, self.err
        return json.loads(self.out)


@pytest.fixture
def run(files, monkeypatch, capsys):
    def run(line):
        monkeypatch.setattr(sys, "argv", ["momentlp", *line.split()])
        with pytest.raises(SystemExit) as ended:
            runpy.run_module("momentlp", run_name="__main__")
        return Run(ended.value.code, *capsys.readouterr())

    return run


TABLE = "--decimal comma --encoding cp1251 --no-totals"
MODEL = f"plan.lp --first-stage steel --history corners.csv {TABLE} --time-limit 60 --threads 1"
MOMENTS = "plan.lp --first-stage steel --moments moments.csv"
SMPS = "paper.cor --time paper.tim --stoch paper.sto"
EVALUATION = "mean std infeasible half_width infeasible_half_width samples"

TABLE_FLAGS = "--decimal --encoding --sheet --totals --no-totals --json"
SOLVE_FLAGS = f"{TABLE_FLAGS} --history --first-stage --widen --rule --time-limit --threads"
MODEL_FLAGS = f"{SOLVE_FLAGS} --moments --time --stoch --samples --seed --plot"
FLAGS = {
    "": "--version solve compare apply batch paper bench",
    "solve": f"{MODEL_FLAGS} --gap --classical --method --solver --out",
    "compare": MODEL_FLAGS,
    "apply": f"{TABLE_FLAGS} --out",
    "batch": f"{SOLVE_FLAGS} --by --classical --out",
    "paper": "--json",
    "bench": "--quick --largest --cap --json",
}


@pytest.mark.parametrize("command", FLAGS)
def test_every_command_and_flag_is_offered(run, command):
    code, out, _ = run(f"{command} --help")
    assert code == 0
    assert set(FLAGS[command].split()) <= set(out.split())
    assert run(f"{command} -h").out == out


def test_the_program_is_installed(run):
    assert [entry.name for entry in entry_points(group="console_scripts", name="momentlp")]
    assert mlp.__version__ in run("--version").out


@pytest.mark.parametrize(
    ("arguments", "model", "rule", "objective"),
    [
        (MODEL, "robust", "linear", LINEAR),
        (f"{MODEL} --widen 0%", "robust", "linear", LINEAR),
        (f"{MOMENTS} --rule linear --method auto", "robust", "linear", LINEAR),
        (f"{MOMENTS} --method lp --solver highs", "robust", "linear", LINEAR),
        (f"{MOMENTS} --method socp --solver ecos", "robust", "linear", LINEAR),
        (f"{MOMENTS} --rule piecewise", "robust", "piecewise", PIECEWISE),
        (f"{MOMENTS} --rule exact", "robust", "exact", EXACT),
        (f"{MODEL} --classical --method lshaped", "classical", None, CLASSICAL),
        (f"{MODEL} --classical --method extensive --solver clarabel", "classical", None, CLASSICAL),
        (f"{SMPS} --classical", "classical", None, -180),
    ],
)
def test_the_solve_command(run, arguments, model, rule, objective):
    result = run(f"solve {arguments} --json").json()
    assert (result["status"], result["model"], result["rule"]) == ("optimal", model, rule)
    assert result["sense"] == ("maximize" if objective > 0 else "minimize")
    for key in ("objective", "lower_bound", "upper_bound"):
        assert result[key] == near(objective, 0.005)
    assert has(result, "message x method gap shadow_prices diagnosis timings")


def test_the_solve_command_with_a_gap_samples_or_no_decision(run):
    result = run(f"solve {MOMENTS} --gap --json").json()
    assert result["x"] == near({"steel": 31.5})
    assert has(result["gap"], "bound absolute relative")
    assert result["gap"]["bound"] == near(EXACT, 0.01)
    assert has(result["shadow_prices"], "x_constraints mean variance lower upper")
    assert result["shadow_prices"]["mean"]["molding"] == near(18.888889)

    result = run(f"solve {MODEL} --samples 20 --seed 3 --json").json()
    sampling = result["sampling"]
    assert (result["status"], result["objective"]) == ("feasible", sampling["lower"]["value"])
    assert (sampling["samples"], sampling["replications"], sampling["seed"]) == (20, 10, 3)
    assert all(has(sampling[key], "value half_width") for key in ("lower", "upper", "gap"))
    assert has(sampling["evaluation"], EVALUATION)

    result = run(f"solve {MOMENTS} --widen 6 --json").json(code=1)
    assert (result["status"], result["objective"], result["x"]) == ("infeasible", None, {})
    assert has(result["diagnosis"], "cause rows z variables")
    assert result["diagnosis"]["cause"] == "support"


def test_the_compare_command(run):
    result = run(f"compare {MODEL} --rule linear --json").json()
    assert (result["status"], result["sense"], result["exact"]) == ("optimal", "maximize", True)
    assert result["notes"] == []
    for name, objective in [("robust", LINEAR), ("classical", CLASSICAL), ("mean_value", 989)]:
        decision = result["decisions"][name]
        assert (decision["status"], decision["objective"]) == ("optimal", near(objective))
        assert has(decision, "x rule_evaluation note") and has(decision["evaluation"], EVALUATION)
    assert result["decisions"]["robust"]["rule_evaluation"]["mean"] == near(LINEAR)
    assert result["price_of_robustness"] == near({"value": 0, "half_width": 0})
    assert result["stochastic_solution_value"]["value"] > 0
    assert result["perfect_information_value"]["value"] > 0
    assert run(f"compare {SMPS} --samples 20 --seed 1 --json").json()["exact"] is False


def test_the_apply_command(run):
    assert run(f"solve {MOMENTS} --out plan.json").code == 0
    assert run("apply plan.json today.csv --out production.csv").code == 0
    piped = run("apply plan.json today.csv").out
    assert piped.splitlines() == Path("production.csv").read_text("utf-8-sig").splitlines()
    first = next(csv.DictReader(io.StringIO(piped)))
    assert list(first) == ["month", "molding", "assembly", "wrenches", "pliers", "status", "flags"]
    assert float(first["wrenches"]) == near(20.055556)

    Path("today.csv").write_text("molding,assembly\n22,9\n22,10.1\n-5,9\n22,\n")
    rows = run("apply plan.json today.csv --decimal point --json").json(code=1)["rows"]
    assert [row["status"] for row in rows] == ["ok", "outside_support", "infeasible", "missing"]
    assert (rows[0]["pliers"], rows[3]["pliers"]) == (near(1.416667), None)


def test_the_batch_command(run):
    line = "batch plan.lp --first-stage steel --history sites.csv --by site"
    rows = run(f"{line} --rule linear --widen 0 --json").json()["rows"]
    assert [row["site"] for row in rows] == ["north", "south", "west"]
    assert [rows[0][key] for key in ("status", "observations", "message")] == ["optimal", 4, ""]
    assert (rows[0]["objective"], rows[0]["steel"]) == near((LINEAR, 31.5))
    assert run(f"batch {MODEL} --by site --classical --out sites.tsv").code == 0
    (row,) = csv.DictReader(Path("sites.tsv").read_text("utf-8-sig").splitlines(), delimiter="\t")
    assert float(row["objective"]) == near(CLASSICAL)


def test_workbooks_and_plots(run):
    book = openpyxl.Workbook()
    book.active.append(["molding", "assembly"])
    book.active.append([1, 1])
    sheet = book.create_sheet("2025")
    for row in [["molding", "assembly"], *CORNERS, [92, 36]]:
        sheet.append(row)
    book.save("hours.xlsx")
    pytest.importorskip("matplotlib")
    line = "solve plan.lp --first-stage steel --history hours.xlsx --sheet 2025 --totals"
    assert run(f"{line} --plot plan.svg --json").json()["objective"] == near(LINEAR)
    assert "<svg" in Path("plan.svg").read_text("utf-8")


def test_the_paper_command(run):
    results = run("paper --json").json()["results"]
    assert [(row["example"], row["model"]) for row in results] == [
        (example, model)
        for example in (1, 2, 3)
        for model in ("printed", "safe", "no_dummy", "classical")
    ]
    assert has(results[0], "status method")
    ours_and_theirs = [
        results[0][key] for key in ("profit", "paper_profit", "steel", "paper_steel")
    ]
    assert ours_and_theirs == near([929.89, 929.88, 30.5, 30.5], 0.005)


def test_the_bench_command(run):
    records = run("bench --quick --largest 2 --cap 30 --json").json()
    assert all(has(record, "route seconds capped peak_bytes") for record in records)
    assert {(record["m"], record["failure"]) for record in records} == {(2, None)}
    assert {round(record["objective"], 2) for record in records} == {-1133.91, -1108.72}


def test_bad_input_exits_with_2(run):
    for line in ("solve absent.lp", f"solve {MOMENTS} --rule cubic", f"compare {MOMENTS}"):
        assert run(line)[:2] == (2, "")
    assert run(f"solve {MOMENTS} --out moments.csv")[:2] == (2, "")


@pytest.mark.parametrize(("error", "code"), [(ZeroDivisionError, 3), (KeyboardInterrupt, 130)])
def test_a_fault_and_ctrl_c_have_their_own_codes(run, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(sys.stdout, "write", fail)
    ended = run(f"solve {MOMENTS}")
    monkeypatch.undo()
    assert ended[:2] == (code, "")


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe as another error.")
def test_a_closed_pipe_exits_with_141(files):
    reader, writer = os.pipe()
    os.close(reader)
    line = [sys.executable, "-m", "momentlp", "solve", *MOMENTS.split()]
    code = subprocess.run(line, stdout=writer).returncode
    os.close(writer)
    assert code == 141
