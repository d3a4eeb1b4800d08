"""Tell an empty X from a z that cannot be served, and both from a rule of the wrong shape.

Find an x that serves a few points of the support, then a point that it fails, and so on.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse

from momentlp.classical.blocks import in_chunks
from momentlp.classical.extensive.form import second_stages
from momentlp.classical.recourse import recourse_costs
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats, Ints, first
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, possible_factors
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.reports import Diagnosis
from momentlp.model.status import Status
from momentlp.model.variants import costless, recession_bounds, with_rows
from momentlp.robust.exact.feasibility import Feasibility
from momentlp.robust.exact.stage import NoAnswer, Piece, SecondStage
from momentlp.robust.exact.support import Support
from momentlp.runtime.control import Control
from momentlp.solvers.iis import conflicting_groups, irreducible
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import TOTAL_VIOLATION

# The global search is slow beyond a few z, and most failures show at one of this many corners.
_RANDOM_CORNERS = 20
_SCENARIOS_AT_ONCE = 256

Point = tuple[Floats, bool]  # xi, and whether it is a direction.


def why_infeasible(task: Task, control: Control) -> Diagnosis:
    assert isinstance(task.known, Moments | Distribution)
    support, classical = Support(task.data, task.known), task.model == "classical"
    data = support.standard.data
    points: list[Point] = []
    with suppress(NoAnswer):
        while True:
            status, primal, _, _ = solve_linear_program(_serving(data, points), control)
            if status is SolverStatus.INFEASIBLE:
                return _conflict(task.problem, support, points, control)
            if primal is None:
                break
            x = primal[: data.n]
            point = _unserved(task, support, x, len(points), control)
            if point is None and not classical:
                return _all_served(task, support, x, control)
            if point is None or any(
                (point[0] == xi).all() and point[1] == kind for xi, kind in points
            ):
                break
            points.append(point)
    return Diagnosis("support" if classical and points else "unknown")


def _unserved(
    task: Task, support: Support, x: Floats, found: int, control: Control
) -> Point | None:
    """A point that x fails, or None if there is none. Raises NoAnswer if it cannot tell."""
    if not task.data.has_fixed_linear_recourse:  # The violation is then not convex in z.
        return _failed_scenario(task, support, x, control), False
    if not found:  # A failure says most at the mean, but that is seldom a scenario.
        mean = np.zeros(task.data.m), False
        return _tightest(support, control) if task.model == "classical" else mean
    for piece in _violations(task, support, x, np.random.default_rng(found), control):
        if cut := support.failure(piece, control):
            return cut.xi, cut.is_direction
    return None


def _violations(
    task: Task, support: Support, x: Floats, rng: np.random.Generator, control: Control
) -> Iterator[Piece]:
    """Pieces of the rows' violation at x, the quickest first. If x fails a z, one shows it."""
    feasibility = Feasibility(support.standard.data, support.box)
    feasibility.move(x)
    yield feasibility.violation(_tightest(support, control)[0], control)
    for _ in range(_RANDOM_CORNERS):
        corner = support.extreme(rng.standard_normal(task.data.m), control)[0]
        # A piece from beyond the support is a piece still, and there it is less often flat.
        yield feasibility.violation(corner * rng.choice([1, 2]), control)
    cuts = feasibility.directions(control) or feasibility.anywhere(control)
    yield from (cut.piece for cut in cuts)
    # With a cut, x fails somewhere in the box, which may be more than the support.
    if cuts and support.polytope:
        yield from (feasibility.violation(xi, control) for xi in support.polytope.vertices(control))
    elif cuts:
        yield feasibility.violation(_failed_scenario(task, support, x, control), control)


def _tightest(support: Support, control: Control) -> Point:
    data = support.standard.data
    return support.extreme(-(data.sense @ data.b_z.to_scipy()), control)


def _failed_scenario(task: Task, support: Support, x: Floats, control: Control) -> Floats:
    if isinstance(task.known, Distribution):
        for z, _ in in_chunks(task.data, possible_factors(task.known), _SCENARIOS_AT_ONCE):
            costs = recourse_costs(task.problem, x * support.standard.x_unit, z, control)
            if (failed := first(costs == np.inf)) is not None:
                return support.standard.xi(z[failed])
            if control.expired():
                break
    raise NoAnswer


def _serving(data: ProblemData, points: list[Point]) -> LinearProgram:
    """The rows of X, then the second stage at each point, with no costs."""
    terms, count = data.A_z, len(points)
    on_x, rows = [data.X.to_scipy()], [(data.X_lower, data.X_upper)]
    bounds = [(data.x_lower, data.x_upper)]
    for xi, is_direction in points:
        entries = terms.values * xi[terms.owners()], (terms.rows, terms.columns)
        base = 0.0 if is_direction else 1.0
        on_x.append(base * data.A.to_scipy() + sparse.csc_array(entries, data.A.shape))
        rows.append(data.row_bounds(base * data.b + data.b_z.times(xi)))
        ends = data.y_lower, data.y_upper
        bounds.append(
            (recession_bounds(ends[0]), recession_bounds(ends[1])) if is_direction else ends
        )
    stages = [second_stages(data, np.zeros(data.n), xi[None]).matrix.to_scipy() for xi, _ in points]
    on_y = sparse.block_diag([sparse.csc_array((data.X.shape[0], 0)), *stages])
    lower, upper = map(np.concatenate, zip(*bounds, strict=True))
    row_lower, row_upper = map(np.concatenate, zip(*rows, strict=True))
    matrix = Csc.from_scipy(sparse.hstack([sparse.vstack(on_x), on_y]))
    integer = np.r_[data.integer, np.tile(data.y_is_integer, count)]
    return LinearProgram(np.zeros(len(lower)), lower, upper, matrix, row_lower, row_upper, integer)


def _conflict(
    problem: Problem, support: Support, points: list[Point], control: Control
) -> Diagnosis:
    data, X_rows = support.standard.data, problem._data.X.shape[0]
    if len(points) > 1:
        groups = np.r_[np.full(X_rows, -1), np.arange(len(points)).repeat(data.l)]
        needed = conflicting_groups(_serving(data, points), groups, control)
        points = points if needed is None else [points[at] for at in needed]
    groups = np.r_[np.arange(X_rows), np.tile(X_rows + np.arange(data.l), len(points))]
    rows = conflicting_groups(_serving(data, points), groups, control)
    names = problem.x_constraint_names + problem.row_names
    z = []
    for xi, is_direction in points:
        point = np.where(is_direction & (xi != 0), np.copysign(np.inf, xi), support.z(xi))
        z.append(dict(zip(problem.z_names, point.tolist(), strict=True)))
    named = () if rows is None else tuple(names[row] for row in rows)
    return Diagnosis("support" if points else "first_stage", named, tuple(z))


def _all_served(task: Task, support: Support, x: Floats, control: Control) -> Diagnosis:
    def conflicts(rows: Ints) -> bool:
        part = task.on(with_rows(costless(task.data), np.isin(np.arange(task.data.l), rows)))
        return ENGINE.solve(part, control.inner()).status is Status.INFEASIBLE

    rows = np.arange(task.data.l, dtype=np.int32)
    # If the default breakpoints serve every z, the fault is in the cost or in the given ones.
    if task.rule == "exact" or (task.rule == "piecewise" and not conflicts(rows)):
        if names := tuple(task.problem.z_names[j] for j in _runaway_z(support, x, control)):
            return Diagnosis("infinite_cost", variables=names)
        return Diagnosis("unknown" if task.rule == "exact" else "rule")
    needed = irreducible(rows, conflicts, control)
    return Diagnosis("rule", tuple(task.problem.row_names[row] for row in needed))


def _runaway_z(support: Support, x: Floats, control: Control) -> Iterator[int]:
    """The z that nothing limits, and in which x's cost bends: its worst case is infinite."""
    family, stage = support.family, SecondStage(support.standard.data)
    stage.move(x)
    loose = np.isinf(family.reach).all(axis=0) & ~family.limited
    for j in np.flatnonzero(loose).tolist():
        down, up = (stage.along(j, sign, control) for sign in (-1, 1))
        if down is None or up is None or up.slope[j] - down.slope[j] > TOTAL_VIOLATION:
            yield j
