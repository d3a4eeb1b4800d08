import itertools
import pickle

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import linprog

import momentlp as mlp
from momentlp import examples
from momentlp._core.piecewise import PiecewiseMaster, check_piecewise
from momentlp.engine.incumbent import Incumbent
from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import PiecewiseRule
from momentlp.robust.piecewise import generation
from momentlp.robust.piecewise.grid import Pieces
from momentlp.runtime.control import Control
from support.bounds import changed, shortage_case
from support.engine import rates, solved
from support.generators import random_case, rescaled
from support.grid_lp import grid, grid_optimum
from support.piecewise_model import piecewise_optimum
from support.vertex_lp import vertex_optimum

TOOLS = examples.example_1().problem
NEWSVENDOR = mlp.Problem(c=[1], d=[-4], A=[-1, 0], D=[1, 1], b_z=[0, 1], sense="<=")
# y >= |z - x|
DISTANCE = mlp.Problem(
    c=[0], d=[1], A=[1, -1], D=[1, 1], b_z=[1, -1], sense=">=", x_bounds=(-np.inf, np.inf)
)


def hours(variance):
    return mlp.Moments([21, 8], [25, 10], [23, 9], variance=variance)


def piecewise(problem, moments, **options):
    return mlp.solve(problem, moments, rule="piecewise", **options)


def pieces_and_incumbent(problem, moments, breakpoints):
    task, control = Task(problem, moments, "piecewise", breakpoints=breakpoints), Control()
    incumbent = Incumbent(task, control)
    return Pieces(Run(task, control, incumbent, None)), incumbent


def assert_holds_at_every_node(problem, moments, solution):
    nodes = [
        np.r_[max(lower, mean - 1e3), inner, min(upper, mean + 1e3)]
        for lower, upper, mean, inner in zip(
            moments.lower, moments.upper, moments.mean, solution.rule.breakpoints, strict=True
        )
    ]
    z = np.array(list(itertools.product(*nodes)))
    y, x, sense = solution.rule(z), solution.x, np.array(problem.sense)
    excess = problem.A @ x - problem.b + y @ problem.D.T - z @ problem.b_z.T
    excess += sum(np.outer(z[:, j], A @ x) for j, A in problem.A_z.items())
    slack = 1e-6 * (1 + abs(z).max())
    assert excess[:, sense != ">="].max(initial=0) <= slack
    assert excess[:, sense != "<="].min(initial=0) >= -slack
    assert (y >= problem.y_bounds[0] - slack).all() and (y <= problem.y_bounds[1] + slack).all()


@pytest.mark.parametrize(
    ("problem", "moments", "expected"),
    [
        (TOOLS, hours([4, 1]), -940.777778),
        (TOOLS, hours([1, 0.25]), -965.584327),
        (TOOLS, hours([0.04, 0.01]), -985.675388),
        (TOOLS, hours([400, None]), -940.777778),
        (TOOLS, hours([0, 0]), -989),
        (TOOLS, hours([1e-20, 1e-30]), -989),
        (*examples.example_3()[:2], -753.884993),
        *[
            (NEWSVENDOR, mlp.Moments(0, upper, 100, std=20), -265.358984)
            for upper in (300, 1e9, 1e30, np.inf)
        ],
        (DISTANCE, mlp.Moments(None, None, 5, std=3), 3),
    ],
)
@pytest.mark.parametrize("options", [{}, {"method": "socp", "solver": "clarabel"}])
def test_known_optima(problem, moments, expected, options):
    solution = piecewise(problem, moments, **options)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(expected))
    assert solution.lower_bound == pytest.approx(expected)
    assert isinstance(solution.rule, PiecewiseRule)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(12))
def test_agrees_with_cvxpy_by_every_route_and_in_any_units(monkeypatch, seed):
    pytest.importorskip("cvxpy")
    problem, moments = random_case(seed)
    ends = np.maximum(moments.lower, moments.mean - 3), np.minimum(moments.upper, moments.mean + 3)
    rng = np.random.default_rng(seed)
    given = [
        np.sort(rng.uniform(lower, upper, rng.integers(4) * (lower < upper)))
        for lower, upper in zip(*ends, strict=True)
    ]
    breakpoints = given if seed % 2 else None
    status, objective = piecewise_optimum(problem, moments, breakpoints)
    whole = piecewise(problem, moments, breakpoints=breakpoints, method="socp")
    monkeypatch.setattr(generation, "SMALL_NONZEROS", 0)
    priced = piecewise(problem, moments, breakpoints=breakpoints, threads=1)
    assert (whole.status, priced.status) == (status, status)
    if objective is None:
        return
    for solution in (whole, priced):
        assert solution.objective == pytest.approx(objective, abs=1e-5)
        assert_holds_at_every_node(problem, moments, solution)
    linear = mlp.solve(problem, moments)
    assert not problem._sign * (priced.objective - linear.objective) > 1e-12
    if breakpoints is None:
        scaled, known, factor = rescaled(problem, moments, seed)
        assert piecewise(scaled, known).objective / factor == pytest.approx(objective, abs=1e-5)


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(6))
def test_hidden_slopes_are_zero(monkeypatch, seed):
    problem, moments = shortage_case(seed)
    sees = np.random.default_rng(seed).random((6, 2)) < 0.6
    problem = problem.with_sees(sees)
    status, objective = piecewise_optimum(problem, moments)
    monkeypatch.setattr(generation, "SMALL_NONZEROS", 0)
    for method in ("auto", "socp"):
        solution = piecewise(problem, moments, method=method)
        assert (solution.status, solution.objective) == (status, pytest.approx(objective, 1e-6))
        assert sees[solution.rule.slopes.indices, solution.rule._z_of_slopes()].all()


@pytest.mark.parametrize(("sees", "status"), [([[1], [1]], "optimal"), ([[1], [0]], "infeasible")])
def test_a_bend_does_not_help_a_y_that_cannot_see(sees, status):
    problem = mlp.Problem(c=[0], d=[1, 1], D=[[1, -1]], b_z=[[1]], sees=sees)
    assert piecewise(problem, mlp.Moments(None, None, 0, std=1)).status == status


def test_screening_and_pricing_reach_the_whole_programs_optimum(monkeypatch):
    problem, box, _ = examples.steel_family(18, 2, seed=1)
    moments = mlp.Moments(box.lower, box.upper, box.mean, std=box.std / 3)
    whole = piecewise(problem, moments, method="socp")
    monkeypatch.setattr(generation, "SMALL_NONZEROS", 0)
    solution = piecewise(problem, moments)
    assert "pricing" in solution.timings
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(whole.objective))
    assert solution.objective < mlp.solve(problem, moments).objective - 1
    for _, lower, upper in solution.history:
        assert lower - 1e-6 <= whole.objective <= upper + 1e-6


def test_many_independent_products_with_no_bounds_on_demand():
    m, eye = 60, sparse.eye(60)
    both = sparse.vstack([eye, -eye])
    problem = mlp.Problem(c=np.zeros(m), d=np.ones(m), A=both, D=abs(both), b_z=both, sense=">=")
    std = np.linspace(1, 2, m)
    solution = piecewise(problem, mlp.Moments(None, None, np.full(m, 9), std=std))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(std.sum()))


@pytest.mark.parametrize("penalty", [1e3, 1e5, 1e7])
def test_a_high_penalty_gives_scarfs_optimum(penalty):
    """With a breakpoint at Scarf's order quantity, the rule loses nothing."""
    problem = mlp.Problem([1], [penalty], A=[[1]], D=[[1]], b_z=[[1]], sense=">=")
    root = (penalty - 1) ** 0.5
    points = [[0.5, 1, 2, 1 + (root - 1 / root) / 2]]
    moments = mlp.Moments([0], [np.inf], [1], std=1)
    solution = mlp.solve(problem, moments, rule="piecewise", breakpoints=points)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(1 + root, rel=2e-7))


@pytest.mark.parametrize(("factor", "most"), [(1e4, np.inf), (1e8, np.inf), (1e8, 3)])
def test_a_high_penalty_is_proven_whether_or_not_it_is_paid(factor, most):
    usual, moments = shortage_case(0)
    d = usual.d * [1, 1, 1, 1, factor, factor]
    problem, _ = shortage_case(0, d=d, x_bounds=(0, most))
    solution = mlp.solve(problem, moments, rule="piecewise")
    assert solution.status == "optimal"
    on_a_grid = grid_optimum(problem, moments, grid(moments, 7))[1]
    assert on_a_grid * (1 - 1e-7) <= solution.objective <= vertex_optimum(problem, moments)[1]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
def test_a_penalised_y_earns_nothing_by_dipping_below_zero():
    usual, moments = shortage_case(359, 4)
    mild, harsh = (
        shortage_case(359, 4, d=usual.d * np.repeat([1, factor], [6, 4]))[0] for factor in (30, 1e8)
    )
    solution = mlp.solve(harsh, moments, rule="piecewise")
    assert solution.objective >= piecewise_optimum(mild, moments)[1]


@pytest.mark.filterwarnings("ignore:Solution may be inaccurate")
@pytest.mark.parametrize("seed", range(3))
def test_tangents_alone_agree_with_cvxpy(monkeypatch, seed):
    monkeypatch.setattr(generation, "solver_order", lambda _: ())
    problem, moments = shortage_case(seed)
    moments = changed(moments, upper=[np.inf, 9])
    points = [None, None] if seed else [[mean + 0.3] for mean in moments.mean]
    solution = mlp.solve(problem, moments, rule="piecewise", breakpoints=points)
    expected = piecewise_optimum(problem, moments, None if seed else points)[1]
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(expected))


def test_an_infinite_worst_case_is_explained():
    outcome = piecewise(DISTANCE, mlp.Moments(None, None, 0))
    assert outcome.status == "infeasible" and "Give a variance or a bound" in outcome.message


def test_a_time_limit_leaves_the_linear_rule_and_true_bounds(monkeypatch):
    control, real = Control(time_limit=1e3), generation.solve_cone

    def out_of_time(*given, **options):
        control.deadline = 0
        return real(*given, **options)

    monkeypatch.setattr(generation, "solve_cone", out_of_time)
    outcome = solved(TOOLS, hours([1, 0.25]), control=control, rule="piecewise")
    assert (outcome.status, outcome.objective) == ("time_limit", pytest.approx(-940.777778))
    assert -np.inf < outcome.lower_bound <= -965.584327


@pytest.mark.parametrize("seed", range(10))
def test_the_check_finds_the_worst_case_and_any_breach_of_an_arbitrary_rule(seed):
    rng = np.random.default_rng(seed)
    moments = mlp.Moments(-2, 3, rng.uniform(-1, 2), variance=rng.choice([0.05, 0.8, 2, np.inf]))
    problem = mlp.Problem(c=[0], d=[1], D=[[1]], b=[50], b_z=[[0]], sense="<=")
    points = np.sort(rng.choice(np.linspace(-1.5, 2.5, 9), 4, replace=False))
    pieces, incumbent = pieces_and_incumbent(problem, moments, points)
    slopes = Csc.from_dense(rng.normal(size=(1, 5)))
    rule = pieces.rule(np.array([25.0]), slopes)
    z = np.linspace(-2, 3, 1001)
    y = rule(z)[:, 0]
    spread = (z - moments.mean) ** 2
    limit = np.minimum(moments.variance, 99)
    worst = linprog(-y, [spread], limit, [z, 1 + 0 * z], [moments.mean[0], 1])
    assert -worst.fun - 1e-8 <= incumbent.offer(np.zeros(1), rule).cost <= -worst.fun + 1e-4
    for touching, sign in ((25 - y.min(), -1), (75 - y.max(), 1)):
        for beyond in (0, 1e-4):
            intercept = np.array([touching + sign * beyond])
            assert incumbent.offer(np.zeros(1), pieces.rule(intercept, slopes)).passed == (
                not beyond
            )


def test_a_far_end_does_not_excuse_a_breach_near_the_mean():
    problem = mlp.Problem(c=[0], d=[1], D=[[1]], b_z=[[1]], sense=">=")
    moments = mlp.Moments(0, 1e12, 5, std=1)
    pieces, incumbent = pieces_and_incumbent(problem, moments, [5])
    slopes = Csc.from_dense(np.array([[0.0, 1.0]]))
    for y, passes in ((5.0, True), (4.999, False)):
        assert incumbent.offer(np.zeros(1), pieces.rule(np.array([y]), slopes)).passed == passes


def test_prices_match_finite_differences():
    def case(most=32.0, **changes):
        names = ("c", "d", "A", "D", "b_z", "sense")
        limit = {"x_constraints": ([[1]], 0, most)}
        numbers = {"lower": [21, 8], "upper": [25, 10], "mean": [23, 9], "variance": [1, 0.25]}
        moments = {name: np.add(value, changes.get(name, 0)) for name, value in numbers.items()}
        problem = mlp.Problem(**{name: getattr(TOOLS, name) for name in names}, **limit)
        return problem, mlp.Moments(**moments)

    for breakpoints in ([[22.1, 23.3], [8.6, 9.2]], [[], [8.6]]):
        base = piecewise(*case(), breakpoints=breakpoints)
        prices = rates(*case(), rule="piecewise", breakpoints=breakpoints)

        def rate(base=base, breakpoints=breakpoints, **change):
            return (
                piecewise(*case(**change), breakpoints=breakpoints).objective - base.objective
            ) / 1e-4

        assert prices.x_constraints[0] == pytest.approx(rate(most=32.0001), abs=0.02)
        for name, j in itertools.product(("lower", "upper", "mean", "variance"), range(2)):
            expected = rate(**{name: 1e-4 * np.eye(2)[j]})
            assert getattr(prices, name)[j] == pytest.approx(expected, abs=0.02)


def test_ways_to_give_breakpoints():
    moments = hours([1, 0.25])
    default = piecewise(TOOLS, moments).rule
    assert default.breakpoints[0] == pytest.approx([22, 22.5, 23, 23.5, 24])
    for given in ([None, [8, 9.5]], {"assembly": [9.5]}, {1: 9.5}):
        rule = pickle.loads(pickle.dumps(piecewise(TOOLS, moments, breakpoints=given).rule))
        assert [list(points) for points in rule.breakpoints] == [
            list(default.breakpoints[0]),
            [9.5],
        ]
    assert piecewise(TOOLS, moments, breakpoints=[[], []]).objective == pytest.approx(-940.777778)


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ([[24, 22], []], r"breakpoints\[0\] \('molding'\) has 22 after 24; sort"),
        ([[22, 22], []], "each once"),
        ([[], [11]], r"11, outside the support \[8, 10\]"),
        ([[np.nan], []], "finite number"),
        ([22, 9], "a list of values for each of the 2 z"),
        ([[22]], "for each of the 2 z"),
        (3, "for each of the 2 z"),
        ({"moulding": [22]}, "Did you mean 'molding'"),
        ({2: [22]}, "an index below 2"),
        ({0: [22], "molding": [23]}, "twice"),
    ],
)
def test_bad_breakpoints(given, message):
    with pytest.raises(mlp.InputError, match=message):
        piecewise(TOOLS, hours([1, 0.25]), breakpoints=given)


def test_the_core_refuses_arrays_that_do_not_match():
    moments = hours([1, 0.25])
    pieces, _ = pieces_and_incumbent(TOOLS, moments, None)
    data, grid, support = pieces.standard.data, pieces.grid, Csc.zeros(2, 2)
    for broken in (
        grid._replace(starts=np.array([0, 99, 14])),
        grid._replace(nodes=grid.nodes[::-1]),
        grid._replace(nodes=grid.nodes + 0.01),
        grid._replace(mean=np.array([np.nan, 0])),
        grid._replace(std=np.ones(1)),
    ):
        with pytest.raises(ValueError, match="z"):
            PiecewiseMaster(data, broken, support)
    with pytest.raises(ValueError, match="support"):
        PiecewiseMaster(data, grid, Csc.zeros(3, 2))
    master = PiecewiseMaster(data, grid, support)
    with pytest.raises(ValueError, match="match"):
        master.slopes(np.zeros(1))
    with pytest.raises(ValueError, match="match"):
        master.duals(*np.zeros((3, 1)))
    with pytest.raises(ValueError, match="each piece"):
        check_piecewise(data, pieces.standard, grid, np.zeros(1), np.zeros(2), support, 1)
