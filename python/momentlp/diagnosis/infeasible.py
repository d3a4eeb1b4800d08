"""Tell an empty X from a z that cannot be served, and both from a rule of the wrong shape.

Find an x that serves a few points of the support, then a point that it fails, and so on.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse

from momentlp.classical.blocks import scenario_blocks
from momentlp.classical.extensive.form import second_stages
from momentlp.classical.recourse import recourse_costs
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution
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

_RANDOM_CORNERS = 20

Point = tuple[Floats, bool]  # xi, and whether it is a direction.


def why_infeasible(task: Task, control: Control) -> Diagnosis:
    problem, known = task.problem, task.known
    assert isinstance(known, Moments | Distribution)
    support = Support(problem._data, known)
    data = support.standard.data
    search = _Search(problem, known, support, control)
    points: list[Point] = []
    with suppress(NoAnswer):
        while True:
            status, primal, _, _ = solve_linear_program(_serving(data, points), control)
            if status is SolverStatus.INFEASIBLE:
                return _conflict(problem, support, points, control)
            if primal is None:
                break
            x = primal[: data.n]
            point = search.unserved(x)
            if point is None:
                if isinstance(known, Moments):
                    return _all_served(task, support, x, control)
                break
            if any((point[0] == xi).all() and point[1] == kind for xi, kind in points):
                break
            points.append(point)
    return Diagnosis("support" if isinstance(known, Distribution) and points else "unknown")


class _Search:
    def __init__(
        self, problem: Problem, known: Moments | Distribution, support: Support, control: Control
    ) -> None:
        self._problem, self._known, self._support, self._control = problem, known, support, control
        self._feasibility: Feasibility | None = None
        self._rng = np.random.default_rng(0)

    def unserved(self, x: Floats) -> Point | None:
        """A point that x fails, or None if there is none. Raises NoAnswer if it cannot tell."""
        support, data = self._support, self._support.standard.data
        if not data.has_fixed_linear_recourse:
            # The search below needs a cost of violation that is convex in z.
            assert isinstance(self._known, Distribution)
            return self._failed_scenario(self._known, x)
        if self._feasibility is None:
            self._feasibility = Feasibility(data, support.box)
            # A failure says most at the mean, but that is seldom a scenario.
            if isinstance(self._known, Moments):
                return np.zeros(data.m), False
            return self._tightest()
        self._feasibility.move(x)
        for piece in self._near_pieces(self._feasibility):
            if point := self._failed(piece):
                return point
        cuts = self._feasibility.directions(self._control)
        cuts = cuts or self._feasibility.anywhere(self._control)
        for cut in cuts:
            if point := self._failed(cut.piece):
                return point
        # x fails somewhere in the box, which may be more than the support.
        if not cuts:
            return None
        if isinstance(self._known, Distribution):
            return self._failed_scenario(self._known, x)
        if self._known.polytope is None:
            raise NoAnswer
        for vertex in support.vertices(self._control):
            if point := self._failed(self._feasibility.violation(vertex, self._control)):
                return point
        return None

    def _tightest(self) -> Point:
        data = self._support.standard.data
        return self._support.extreme(-(data.sense @ data.b_z.to_scipy()), self._control)

    def _near_pieces(self, feasibility: Feasibility) -> Iterator[Piece]:
        yield feasibility.violation(self._tightest()[0], self._control)
        for _ in range(_RANDOM_CORNERS):
            slope = self._rng.standard_normal(len(self._support.box.lower))
            # A piece from beyond the support is a piece still, and there it is less often flat.
            xi = self._support.extreme(slope, self._control)[0] * self._rng.choice([1, 2])
            yield feasibility.violation(xi, self._control)

    def _failed(self, piece: Piece) -> Point | None:
        cut = self._support.failure(piece, self._control)
        return cut and (cut.xi, cut.is_direction)

    def _failed_scenario(self, distribution: Distribution, x: Floats) -> Point:
        standard = self._support.standard
        for block in scenario_blocks(self._problem, distribution, 256):
            z = block.z[block.probabilities > 0]
            costs = recourse_costs(self._problem, x * standard.x_unit, z, self._control)
            if (costs == np.inf).any():
                return standard.xi(z[(costs == np.inf).argmax()]), False
            if self._control.expired():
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
        y_bounds = data.y_lower, data.y_upper
        bounds.append(
            (recession_bounds(data.y_lower), recession_bounds(data.y_upper))
            if is_direction
            else y_bounds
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
        point = np.where(xi != 0, np.copysign(np.inf, xi), support.z(0 * xi))
        point = point if is_direction else support.z(xi)
        z.append(dict(zip(problem.z_names, point.tolist(), strict=True)))
    named = () if rows is None else tuple(names[row] for row in rows)
    return Diagnosis("support" if points else "first_stage", named, tuple(z))


def _all_served(task: Task, support: Support, x: Floats, control: Control) -> Diagnosis:
    problem, rule = task.problem, task.rule

    def runaway() -> tuple[str, ...]:
        return tuple(problem.z_names[j] for j in _runaway_z(support, x, control))

    if rule == "exact":
        names = runaway()
        return Diagnosis("infinite_cost" if names else "unknown", variables=names)

    def conflicts(rows: Ints) -> bool:
        kept = np.isin(np.arange(problem._data.l), rows)
        part = task.on(with_rows(costless(task.data), kept))
        return ENGINE.solve(part, control.inner()).status is Status.INFEASIBLE

    rows = np.arange(problem._data.l, dtype=np.int32)
    # If the default breakpoints serve every z, the fault is in the cost or in the given ones.
    if rule == "piecewise" and not conflicts(rows):
        names = runaway()
        return Diagnosis("infinite_cost" if names else "rule", variables=names)
    needed = irreducible(rows, conflicts, control)
    return Diagnosis("rule", tuple(problem.row_names[row] for row in needed))


def _runaway_z(support: Support, x: Floats, control: Control) -> Iterator[int]:
    """The z that nothing limits, and in which x's cost bends: its worst case is infinite."""
    family, stage = support.family, SecondStage(support.standard.data)
    stage.move(x)
    loose = np.isinf(family.reach).all(axis=0) & ~family.limited
    for j in np.flatnonzero(loose).tolist():
        down, up = (stage.along(j, sign, control) for sign in (-1, 1))
        if down is None or up is None or up.slope[j] - down.slope[j] > TOTAL_VIOLATION:
            yield j
