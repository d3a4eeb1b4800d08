import contextlib
import itertools
import math
import pickle

import ecos
import numpy as np
import pytest

import momentlp as mlp
from momentlp import conic_form, examples
from momentlp._core.conic import LinearForm
from momentlp.engine.standard import standardise_on
from momentlp.engine.task import Task
from momentlp.model.matrix import Csc
from momentlp.robust.conic.assembly import form_data
from momentlp.solvers import clarabel as clarabel_adapter
from momentlp.solvers import ecos as ecos_adapter
from momentlp.solvers.program import SolverStatus
from support.bounds import shortage_case
from support.engine import solved
from support.generators import random_case, rescaled
from support.vertex_lp import vertex_optimum


def on_ecos(form):
    return ecos.solve(form.c, form.G, form.h, form.dims, form.A, form.b, verbose=False)


def vertex_violation(solution):
    """The most by which the rule breaks a row or a bound at a far corner of the support."""
    problem, box = solution.problem, solution.uncertainty
    z = np.array(list(itertools.product(*np.c_[box.lower, box.upper].clip(-1e3, 1e3))))
    y, x, sense = solution.rule(z), solution.x, np.array(problem.sense)
    excess = problem.A @ x - problem.b + y @ problem.D.T - z @ problem.b_z.T
    excess += sum(np.outer(z[:, j], A @ x) for j, A in problem.A_z.items())
    lower, upper = problem.y_bounds
    parts = excess[:, sense != ">="], -excess[:, sense != "<="], lower - y, y - upper
    return max(part.max(initial=0) for part in parts)


def tools(b=(0, 0, 0), **more):
    given = examples.example_1().problem
    return mlp.Problem(
        c=given.c, d=given.d, A=given.A, D=given.D, b_z=given.b_z, sense="<=", b=b, **more
    )


@pytest.mark.parametrize(
    ("example", "dummy", "printed", "objective", "x"),
    [
        (examples.example_1, True, True, -929.888889, 30.5),
        (examples.example_1, True, False, -921, 30.5),
        (examples.example_1, False, True, -940.777778, 31.5),
        (examples.example_1, False, False, -940.777778, 31.5),
        (examples.example_2, True, True, -900.611111, 29.75),
        (examples.example_2, True, False, -891.722222, 29.75),
        (examples.example_2, False, False, -911.5, 30.75),
        (examples.example_3, True, True, -727.537167, 21.903226),
        (examples.example_3, True, False, -727.537167, 21.903226),
        (examples.example_3, False, False, -753.884993, 22.903226),
    ],
)
def test_the_papers_examples(example, dummy, printed, objective, x):
    problem, moments, _ = example(dummy=dummy)
    warned = pytest.warns(mlp.InputWarning, match="negative lower bound")
    with warned if dummy and printed else contextlib.nullcontext():
        form = conic_form(problem, moments, printed)
        solutions = [
            mlp.solve(problem, moments, solver=solver, printed=printed)
            for solver in ("ecos", "clarabel")
        ]
    result = on_ecos(form)
    assert result["info"]["pcost"] == pytest.approx(objective)
    assert result["x"][form.variables["x"]] == pytest.approx([x])
    for answer in (form.read(result), *solutions):
        assert answer.objective == pytest.approx(objective)
        assert answer.x == pytest.approx([x])
        cost = problem.c @ answer.x + problem.d @ answer.rule(moments.mean)
        assert cost == pytest.approx(objective)


@pytest.mark.filterwarnings("ignore:.*as printed")
@pytest.mark.parametrize("printed", [False, True])
def test_sizes_match_table_1(printed):
    for example, size in ((examples.example_2, (57, 32)), (examples.example_3, (465, 288))):
        form = conic_form(*example(dummy=True)[:2], printed)
        assert form.size == size
        assert sum(place.stop - place.start for place in form.variables.values()) == size[0]


def test_the_printed_form_is_unsafe_on_a_centred_support():
    problem, moments = tools(b=[23, 9, 0]), mlp.Moments([-2, -1], [2, 1], [0, 0], [4, 1])
    with pytest.warns(mlp.InputWarning):
        printed = mlp.solve(problem, moments, printed=True)
    assert (printed.status, printed.objective) == ("unsafe", pytest.approx(-989))
    assert printed.x == pytest.approx([34.5])
    corner = np.array([-2, -1])
    y = printed.rule(corner)
    assert max(-y.min(), *(problem.D @ y)[:2] - [23, 9] - corner) > 0.1
    assert mlp.solve(problem, moments, method="socp").objective == pytest.approx(-940.777778)


@pytest.mark.filterwarnings("ignore:.*as printed")
@pytest.mark.parametrize("seed", range(14))
def test_the_printed_form_protects_the_nonnegative_part(seed):
    problem, moments = random_case(seed)
    moving = moments.lower < moments.upper
    upper = np.where(moving, np.maximum(moments.upper, 1), moments.upper)
    mean = np.where(moving, np.maximum(moments.mean, 0), moments.mean)
    protected = np.where(moving, np.maximum(moments.lower, 0), moments.lower)
    status, objective = vertex_optimum(problem, mlp.Moments(protected, upper, mean))
    solution = solved(problem, mlp.Moments(moments.lower, upper, mean, std=1), printed=True)
    if status == "optimal" and vertex_violation(solution) > 1e-6:
        status = "unsafe"
    assert solution.status == status
    if objective is not None:
        assert solution.objective == pytest.approx(objective, abs=1e-6)


@pytest.mark.parametrize("seed", range(24))
def test_agrees_with_the_vertex_lp_in_any_units(seed):
    problem, moments = random_case(seed)
    status, objective = vertex_optimum(problem, moments)
    solver = ("ecos", "clarabel")[seed % 2]
    for case, known, factor in ((problem, moments, 1), rescaled(problem, moments, seed)):
        solution = solved(case, known, solver=solver)
        assert solution.status == status
        if objective is not None:
            assert solution.objective / factor == pytest.approx(objective, abs=1e-6)
            assert solution.method == "socp"
    if objective is not None:
        form = conic_form(*rescaled(problem, moments, seed, ("z", "rows"))[:2])
        result = on_ecos(form)
        sign = -1 if problem.maximize else 1
        assert sign * result["info"]["pcost"] == pytest.approx(objective, abs=1e-5)
        assert form.read(result).objective == pytest.approx(objective, abs=1e-5)


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("upper", [1e4, 1e6, 1e15])
def test_a_support_far_wider_than_the_mean(seed, upper):
    problem, narrow = shortage_case(seed, 3)
    wide, endless = (
        mlp.Moments(narrow.lower, end, narrow.mean, std=narrow.std) for end in (upper, np.inf)
    )
    solution = mlp.solve(problem, wide, method="socp")
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(mlp.solve(problem, wide).objective)
    bent, limit = (mlp.solve(problem, known, rule="piecewise") for known in (wide, endless))
    assert (bent.status, bent.objective) == ("optimal", pytest.approx(limit.objective, rel=1e-4))


def test_pinned_variables():
    problem = tools(x_bounds=(30, 30), y_bounds=([0, 2], [np.inf, 2]))
    moments = examples.example_1().moments
    expected = vertex_optimum(problem, moments)[1]
    assert mlp.solve(problem, moments, method="socp").objective == pytest.approx(expected)


SPOILERS = {
    "infeasible point": lambda result: result._replace(primal=result.primal + 0.01),
    "wrong duals": lambda result: result._replace(cone_duals=2 * result.cone_duals),
    "false infeasibility": lambda result: result._replace(status=SolverStatus.INFEASIBLE),
    "false ray": lambda result: result._replace(status=SolverStatus.UNBOUNDED),
}


@pytest.mark.parametrize("spoil", SPOILERS.values(), ids=SPOILERS)
def test_clarabel_takes_over_from_a_wrong_answer(monkeypatch, spoil):
    problem, moments, _ = examples.example_1()
    honest = ecos_adapter.solve_ecos
    monkeypatch.setattr(
        ecos_adapter, "solve_ecos", lambda *given, **how: spoil(honest(*given, **how))
    )
    solution = mlp.solve(problem, moments, method="socp")
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(-940.777778))
    assert solution.method == "socp" and "clarabel" in solution.timings
    monkeypatch.setattr(clarabel_adapter, "solve_clarabel", ecos_adapter.solve_ecos)
    last = mlp.solve(problem, moments, method="socp")
    assert last.objective == pytest.approx(-940.777778) and last.method != "socp"


def test_time_limit():
    problem, moments, _ = examples.steel_family(150, 10)
    solution = mlp.solve(problem, moments, method="socp", time_limit=0.2)
    assert (solution.status, solution.x, solution.lower_bound) == ("time_limit", None, -math.inf)


def test_a_form_too_large_is_refused_with_its_size():
    problem, moments, _ = examples.steel_family(30_000, 1)
    for call in (conic_form, lambda *given: mlp.solve(*given, method="socp")):
        with pytest.raises(mlp.InputError, match=r"2,700,\d+,\d+ variables.* GB.*method='auto'"):
            call(problem, moments)


def test_bad_requests():
    moments = examples.example_1().moments
    with pytest.raises(mlp.InputError, match="integer"):
        conic_form(tools(integrality=[1]), moments)
    form = pickle.loads(pickle.dumps(conic_form(tools(b=[-30, 0, 0]), moments)))
    with pytest.raises(mlp.InputError, match="no optimum"):
        form.read(on_ecos(form))
    with pytest.raises(mlp.InputError, match="one for each variable"):
        form.read([1, 2])


@pytest.mark.parametrize(
    "change",
    [
        {"lower": np.zeros(1)},
        {"second_moment": np.zeros(9)},
        {"printed_origin": np.zeros(1)},
        {"g": np.zeros(1)},
        {"M_rows": Csc.zeros(5, 0)},
    ],
)
def test_the_core_refuses_arrays_that_do_not_match(change):
    problem, moments, _ = examples.example_1()
    _, family = form_data(Task(problem, moments), standardise_on(problem._data, moments))
    with pytest.raises(ValueError, match="z"):
        LinearForm(problem._data, family._replace(**change), False)
