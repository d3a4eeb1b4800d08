"""Column-and-constraint generation (Zeng and Zhao, 2013): a second stage for each point found.

    min c'x + budget * price + sum_i p_i level_i
    s.t.  level_i >= d'y - distance * price,  with its own feasible y,  at each point of group i.

The optimum is a lower bound, and the duals are a distribution on the points that attains it.
"""

import math
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy import sparse

from momentlp.engine.run import Run, restore_x
from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.matrix import Csc
from momentlp.model.variants import costless, recession_bounds
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import NOTHING, LinearProgram, SolverStatus
from momentlp.tolerances import FLOOR_SHARE

# A point this many steps along a direction stands for the direction.
_FAR = 1e7
_FAR_X = 1e4
# The probability of a point that is there only to keep x feasible.
_TRACE = 1e-16


class Point(NamedTuple):
    """In the user's units. A direction has the group -1, and is one step long."""

    group: int
    z: Floats
    distance: float = 0.0


class Trial(NamedTuple):
    """An optimum of the master, in the user's units."""

    x: Floats
    price: float
    levels: Floats
    cost: float


class Search(Protocol):
    """What finds the points of an ambiguity set."""

    probabilities: Floats
    budget: float

    def first(self) -> list[Point]:
        """At least one for each group."""

    def nearby(self, trial: Trial, control: Control) -> list[Point]:
        """Some points that rise above their group's level."""

    def anywhere(self, trial: Trial, control: Control) -> tuple[Floats, list[Point]]:
        """True bounds on how high each group's points can rise, and some above the level."""


def generate(
    run: Run, search: Search, control: Control, *, prove: bool, rounds: float = math.inf
) -> None:
    """Raise the incumbent's bound, and with `prove` offer it each x that the search can bound."""
    incumbent, data = run.incumbent, run.task.data
    master = _Master(run.standard, search)
    master.add(search.first())
    integer, proven = False, -math.inf
    while not control.expired() and (rounds := rounds - 1) >= 0:
        status, trial, bound = master.solve(control, integer)
        if status is SolverStatus.UNBOUNDED:
            trial = master.solve_nearby(control)
            if trial and master.add(_found(search, trial, control, prove=prove)):
                continue
            trial = None
        if trial is None:
            if status is SolverStatus.UNBOUNDED and incumbent.x is None:
                # More points may yet bound x, or leave none. The second is worth telling.
                verdict = run.solve(run.task.on(costless(data)), control.inner()).verdict
                incumbent.prove(verdict)
            elif status is SolverStatus.INFEASIBLE:
                incumbent.prove(status)
            break
        incumbent.raise_bound(proven := bound)
        if incumbent.meet(bound, incumbent.cost):
            break
        slack = control.tol * max(abs(trial.cost), FLOOR_SHARE * incumbent.cost_floor) / 4
        x = restore_x(run.task, run.standard, trial.x) if integer else None
        trial = trial._replace(
            x=trial.x * run.standard.x_unit if x is None else x, levels=trial.levels + slack
        )
        if master.add(search.nearby(trial, control)):
            continue
        if data.integer.any() and not integer:
            integer = True
            continue
        if not prove:
            break
        levels, found = search.anywhere(trial, control)
        cost = data.c @ trial.x + search.budget * trial.price + search.probabilities @ levels
        incumbent.offer(trial.x.clip(data.x_lower, data.x_upper), cost=float(cost))
        if incumbent.closed or not master.add(found):
            break
    if proven > -math.inf and incumbent.meet(proven, incumbent.bound):
        moments = run.task.moments
        z, probabilities = master.distribution()
        names = run.task.problem._names["z"] or moments.names
        order = np.argsort(-probabilities, kind="stable")
        z = z[order].clip(moments.lower, moments.upper)
        incumbent.worst_case = Scenarios(z, probabilities[order], names=names)


def _found(search: Search, trial: Trial, control: Control, *, prove: bool) -> list[Point]:
    return search.nearby(trial, control) or (search.anywhere(trial, control)[1] if prove else [])


class _Master:
    """In standard units. The variables are x, the price, the levels, and each point's y."""

    def __init__(self, standard: Standard, search: Search) -> None:
        self._standard, data, groups = standard, standard.data, len(search.probabilities)
        self._points: list[Point] = []
        self._keys: set[tuple[int, bytes]] = set()
        self._heads, self._X_rows = data.n + 1 + groups, len(data.X_lower)
        self._weights = NOTHING
        self._binding: Any = NOTHING  # The points that the bound rests on.
        free = np.full(groups, np.inf)
        X = sparse.hstack([data.X.to_scipy(), sparse.csc_array((self._X_rows, 1 + groups))])
        self._highs = Highs(
            LinearProgram(
                np.r_[data.c, search.budget, search.probabilities],
                np.r_[data.x_lower, 0, -free],
                np.r_[data.x_upper, np.inf if search.budget else 0, free],
                Csc.from_scipy(X),
                data.X_lower,
                data.X_upper,
            )
        )

    def add(self, points: list[Point]) -> int:
        """Returns how many were new."""
        fresh = {(at.group, at.z.tobytes()): at for at in points}
        points = [at for key, at in fresh.items() if key not in self._keys]
        if not points:
            return 0
        standard, data, count = self._standard, self._standard.data, len(points)
        groups, z, distances = map(np.array, zip(*points, strict=True))
        is_point = groups[:, None] >= 0
        xi = standard.xi(np.where(is_point, z, standard.center + z))
        lower, upper = (
            np.where(is_point, end, recession_bounds(end)).ravel()
            for end in (data.y_lower, data.y_upper)
        )
        self._highs.add_columns(np.zeros(len(lower)), lower, upper, Csc.zeros(0, len(lower)))

        # Each point has its l rows, and then the row of its cost.
        terms, A, height = data.A_z, data.A, data.l + 1
        values = [
            is_point * A.data,
            xi[:, terms.owners()] * terms.values,
            -distances,
            -1 * is_point,
        ]
        rows = np.r_[A.indices, terms.rows, data.l, data.l] + height * np.arange(count)[:, None]
        columns = np.tile(np.r_[A.entry_columns(), terms.columns, data.n, 0], (count, 1))
        columns[:, -1] = data.n + 1 + groups
        on_heads = sparse.coo_array(
            (np.column_stack(values).ravel(), (rows.ravel(), columns.ravel())),
            (count * height, self._heads + len(self._points) * data.k),
        )
        stage = sparse.vstack([data.D.to_scipy(), sparse.csr_array(data.d[None])])
        matrix = sparse.hstack([on_heads, sparse.kron(sparse.eye_array(count), stage, "coo")])
        lower, upper = data.row_bounds(is_point * data.b + xi @ data.b_z.to_scipy().T)
        lower, upper = np.c_[lower, np.full(count, -np.inf)], np.c_[upper, np.zeros(count)]
        self._highs.add_rows(lower.ravel(), upper.ravel(), Csc.from_scipy(matrix.T))
        self._points += points
        self._keys.update(fresh)
        return count

    def solve(self, control: Control, integer: bool) -> tuple[SolverStatus, Trial | None, float]:
        """The trial's x is still in standard units."""
        data, unit, highs = self._standard.data, self._standard.cost_unit, self._highs
        bound, at = None, np.flatnonzero(data.integer).astype(np.int32)
        if integer:
            highs.set_bounds(at, data.x_lower[at], data.x_upper[at])
            lp = highs.program()
            whole = np.pad(data.integer, (0, len(lp.cost) - data.n))
            status, primal, _, bound = solve_linear_program(lp._replace(integer=whole), control)
            if primal is None:
                return status, None, bound
            highs.set_bounds(at, primal[at], primal[at])
        status = highs.run(control)
        if status is not SolverStatus.OPTIMAL:
            return SolverStatus.FAILED if integer else status, None, -math.inf
        primal, duals = highs.solution()
        duals = duals[self._X_rows :].reshape(-1, data.l + 1)
        self._weights, self._binding = (-duals[:, -1]).clip(min=0), duals.any(axis=1) | integer
        price, levels = primal[data.n] * unit, primal[data.n + 1 : self._heads] * unit
        trial = Trial(primal[: data.n], max(price, 0), levels, highs.objective() * unit)
        return status, trial, unit * (highs.bound() if bound is None else bound)

    def solve_nearby(self, control: Control) -> Trial | None:
        """While too few points bound x, an x that is far along the way, in the user's units."""
        data, at = self._standard.data, np.arange(self._standard.data.n, dtype=np.int32)
        bounds = data.x_lower, data.x_upper
        self._highs.set_bounds(at, *(np.clip(end, *bounds) for end in (-_FAR_X, _FAR_X)))
        trial = self.solve(control, False)[1]
        self._highs.set_bounds(at, *bounds)
        return trial and trial._replace(x=trial.x * self._standard.x_unit)

    def distribution(self) -> tuple[Floats, Floats]:
        """A direction's dual is mass times distance: a little of the likeliest point goes far."""
        weights = self._weights.copy()
        groups, z, _ = map(np.array, zip(*self._points[: len(weights)], strict=True))
        far = groups < 0
        source = np.where(far, 0, weights).argmax()
        reach = _FAR * max(weights[far].sum(), 1)
        z[far], weights[far] = z[source] + reach * z[far], weights[far] / reach
        weights[source] -= weights[far].sum()
        return z[self._binding], np.maximum(weights, _TRACE)[self._binding]
