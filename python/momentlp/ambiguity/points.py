"""Column-and-constraint generation (Zeng and Zhao, 2013): a second stage for each point found.

    min c'x + budget * price + sum_i p_i level_i
    s.t.  level_i >= d'y - distance * price,  with its own feasible y,  at each point of group i.

The optimum is a lower bound, and the duals are a distribution on the points that attains it.
"""

import math
from typing import NamedTuple, Protocol

import numpy as np
from scipy import sparse

from momentlp.engine.run import Run, restore_x
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.matrix import Csc
from momentlp.model.variants import recession_bounds
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import FLOOR_SHARE

# A point this many steps along a direction stands for the direction.
_FAR = 1e7
# While too few points bound x, it is tried this far out.
_FAR_X = 1e4
# The probability of a point that is there only to keep x feasible.
_TRACE = 1e-16


class Point(NamedTuple):
    """In the user's units. A direction has the group -1, and is one step long."""

    group: int
    z: Floats
    distance: float = 0.0


class Trial(NamedTuple):
    """An optimum of the master, in the user's units. A point must pass its level to matter."""

    x: Floats
    price: float
    levels: Floats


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
    master, integer, proven = _Master(run, search), False, -math.inf
    while not control.expired() and (rounds := rounds - 1) >= 0:
        status, trial, bound = master.solve(control, integer)
        if status is SolverStatus.UNBOUNDED:
            trial = master.solve(control, integer, _FAR_X)[1]
        if trial is None:
            incumbent.prove(status if status is SolverStatus.INFEASIBLE else None)
            break
        incumbent.raise_bound(proven := bound)
        if incumbent.meet(bound, incumbent.cost):
            break
        if master.add(search.nearby(trial, control)):
            continue
        if data.integer.any() and not integer:
            integer = True
            continue
        if not prove:
            break
        levels, found = search.anywhere(trial, control)
        cost = data.c @ trial.x + search.budget * trial.price + search.probabilities @ levels
        incumbent.offer(trial.x, cost=float(cost))
        if incumbent.closed or not master.add(found):
            break
    if proven > -math.inf and incumbent.meet(proven, incumbent.bound):
        incumbent.worst_case = master.distribution()


class _Master:
    """In standard units. The variables are x, the price, the levels, and each point's y."""

    def __init__(self, run: Run, search: Search) -> None:
        self._run, data = run, run.standard.data
        self._points: dict[tuple[int, bytes], Point] = {}
        self._heads = data.n + 1 + len(search.probabilities)
        free = np.full(len(search.probabilities), np.inf)
        self._highs = Highs(
            LinearProgram(
                np.r_[data.c, search.budget, search.probabilities],
                np.r_[data.x_lower, 0, -free],
                np.r_[data.x_upper, np.inf if search.budget else 0, free],
                data.X.padded(columns=1 + len(free)),
                data.X_lower,
                data.X_upper,
            )
        )
        self.add(search.first())

    def add(self, points: list[Point]) -> int:
        """Returns how many were new."""
        fresh = {(at.group, at.z.tobytes()): at for at in points}
        points = [at for key, at in fresh.items() if key not in self._points]
        if not points:
            return 0
        standard, data, count = self._run.standard, self._run.standard.data, len(points)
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
        self._points |= fresh
        return count

    def solve(
        self, control: Control, integer: bool, reach: float = math.inf
    ) -> tuple[SolverStatus, Trial | None, float]:
        """With x within `reach` of 0, as far as its bounds allow. Also gives a true bound."""
        standard, highs = self._run.standard, self._highs
        data, unit, bound = standard.data, standard.cost_unit, None
        at = np.arange(data.n, dtype=np.int32)
        highs.set_bounds(at, *np.clip([[-reach], [reach]], data.x_lower, data.x_upper))
        if integer:  # The duals come from the LP with the integers fixed.
            lp, at = highs.program(), at[data.integer]
            whole = np.pad(data.integer, (0, len(lp.cost) - data.n))
            status, primal, _, bound = solve_linear_program(lp._replace(integer=whole), control)
            if primal is None:
                return status, None, -math.inf
            highs.set_bounds(at, primal[at], primal[at])
        status = highs.run(control)
        if status is not SolverStatus.OPTIMAL:
            return SolverStatus.FAILED if integer else status, None, -math.inf
        primal, duals = highs.solution()
        duals = duals[len(data.X_lower) :].reshape(-1, data.l + 1)
        self._weights = (-duals[:, -1]).clip(min=0)
        self._binding = np.asarray(duals.any(axis=1) | integer)
        x = primal[: data.n]
        whole_x = integer or not data.integer.any()
        x = restore_x(self._run.task, standard, x) if whole_x else x * standard.x_unit
        size = max(abs(highs.objective()) * unit, FLOOR_SHARE * self._run.incumbent.cost_floor)
        levels = primal[data.n + 1 : self._heads] * unit + control.tol * size / 4
        trial = Trial(x, max(primal[data.n] * unit, 0), levels)
        return status, trial, unit * (highs.bound() if bound is None else bound)

    def distribution(self) -> Scenarios:
        """The last optimum's, on the points that its bound rests on, with the likeliest first.

        A direction's dual is mass times distance: a little of the likeliest point goes far.
        """
        weights, box = self._weights.copy(), self._run.task.moments
        groups, z, _ = (
            np.array(part[: len(weights)]) for part in zip(*self._points.values(), strict=True)
        )
        far = groups < 0
        source = np.where(far, 0, weights).argmax()
        reach = _FAR * max(weights[far].sum(), 1)
        z[far], weights[far] = z[source] + reach * z[far], weights[far] / reach
        weights[source] -= weights[far].sum()
        order = np.argsort(-weights, kind="stable")
        order = order[self._binding[order]]
        return Scenarios(z[order].clip(box.lower, box.upper), np.maximum(weights[order], _TRACE))
