"""Interior-point solvers fail on limits and penalties that only stand in for infinity."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc, Terms
from momentlp.model.problem import Problem
from momentlp.model.rules import Rule
from momentlp.model.solution import Status
from momentlp.robust.check import Check
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome
from momentlp.runtime.standard import Standard
from momentlp.solvers.cone import ConeResult

# The rule of the original problem with this x, intercept and slopes, and its check.
Adopt = Callable[[Floats, Floats, Csc], tuple[Rule, Check]]

# A limit this many times the rows that z moves, or a cost this many times the next, stands in for
# infinity: surely at the first factor, and perhaps at the rest. None leaves the problem as it is.
_ATTEMPTS = (1e6, None, 1e3, 1e2)
_PENALTY = 30
# The share of its cost that an answer may owe to the constraints that it slightly breaks.
_UNEARNED = 1e-6


def is_earned(result: ConeResult, standard: Standard) -> bool:
    """Under a high penalty, a breach too small for the check can still buy much."""
    if result.unearned <= _UNEARNED * abs(result.cost):
        return True
    return result.unearned <= _UNEARNED * 1e-2 * standard.cost_floor() / standard.cost_unit


def is_proven(control: Control, standard: Standard, bound: float, cost: float) -> bool:
    """A cost well below the bound proves nothing: one of the two is wrong."""
    low, high = sorted((bound, cost))
    return control.gap_closed(low, high, 0) or control.gap_closed(low, high, standard.cost_floor())


def solve_tamed(
    problem: Problem,
    standard: Standard,
    control: Control,
    solve: Callable[[Problem, Control], Outcome],
    adopt: Adopt,
) -> Outcome:
    """Solve the problem, or a relaxation with no far limits and with milder penalties.

    A relaxation's bound is true, and its answer is optimal if it passes the check at that cost.
    """
    data, best, bound = problem._data, None, -math.inf
    for factor in _ATTEMPTS:
        if factor is None:
            outcome = solve(problem, control)
            if outcome.status in (Status.OPTIMAL, Status.INFEASIBLE, Status.UNBOUNDED):
                return outcome
        elif (tame := _tamed(data, standard, factor)) is not data:
            inner = control.inner()
            outcome = solve(problem._with_data(tame), inner)
            for phase, seconds in inner.timings.items():
                control.timings[phase] = control.timings.get(phase, 0) + seconds
            if outcome.status is Status.INFEASIBLE:
                return outcome
            outcome = _adopted(
                outcome, tame.c == data.c, tame.d == data.d, adopt, 1e-2 * standard.cost_floor()
            )
        else:
            continue
        bound = max(bound, outcome.bound)
        if best is None or outcome.cost < best.cost or best.x is None:
            best = outcome
        control.report(bound, best.cost)
        if is_proven(control, standard, bound, best.cost):
            return best._replace(status=Status.OPTIMAL, bound=bound, message="")
        if control.expired():
            return best._replace(status=Status.TIME_LIMIT, bound=bound, message="")
    assert best is not None
    return best._replace(bound=bound)


def _adopted(
    relaxed: Outcome,
    x_as_given: NDArray[np.bool_],
    y_as_given: NDArray[np.bool_],
    adopt: Adopt,
    floor: float,
) -> Outcome:
    """The relaxation's answer under the true costs.

    What an interior point leaves of a zero would cost much at the true penalty, so the penalised
    variables are first tried at exactly zero.
    """
    given: Any = relaxed.rule
    everything = np.ones_like(x_as_given), np.ones_like(y_as_given)
    for x_used, y_used in ((x_as_given, y_as_given), everything):
        if relaxed.x is None:
            break
        x, slopes = relaxed.x * x_used, _with_entries(given._slopes, y_used[given._slopes.indices])
        rule, check = adopt(x, given.intercept * y_used, slopes)
        if check.passed and check.cost >= relaxed.cost - _UNEARNED * max(abs(relaxed.cost), floor):
            return Outcome(Status.FEASIBLE, relaxed.method, x, rule, check.cost, relaxed.bound)
    return Outcome(Status.FAILED, relaxed.method, bound=relaxed.bound)


def _tamed(data: ProblemData, standard: Standard, factor: float) -> ProblemData:
    """In the user's units; the problem itself if nothing in it stands in."""
    scaled, changes = standard.data, {}
    costs = np.concatenate([scaled.c, scaled.d])
    sizes = np.sort(abs(costs[costs != 0]))
    steps = np.flatnonzero(sizes[1:] > factor * sizes[:-1])
    if len(steps):
        most = _PENALTY * sizes[steps[0]]
        dear = (costs > most) & (np.concatenate([data.x_lower, data.y_lower]) == 0)
        if dear.any():
            milder = np.concatenate([data.c, data.d]) * np.where(
                dear, most / np.maximum(costs, most), 1
            )
            changes = {"c": milder[: data.n], "d": milder[data.n :]}
    moved = np.concatenate([scaled.b_z.indices, scaled.A_z.rows])
    moves = abs(scaled.b[moved]) + abs(np.concatenate([scaled.b_z.data, scaled.A_z.values]))
    far = factor * (float(np.sort(moves)[(len(moves) - 1) // 2]) if len(moves) else 1)
    changes |= far_bounds_dropped(data, scaled, far)
    tame = data._replace(**changes) if changes else data
    far_rows = scaled.sense * scaled.b > far
    return with_rows(tame, ~far_rows) if far_rows.any() else tame


def far_bounds_dropped(data: ProblemData, scaled: ProblemData, far: float) -> dict[str, Any]:
    """The fields of `data` that change when each bound beyond `far` in `scaled` is left out."""
    changes = {}
    for side, sign in (("lower", -1), ("upper", 1)):
        for name in (f"x_{side}", f"y_{side}", f"X_{side}"):
            bound = getattr(scaled, name)
            dropped = (sign * bound > far) & np.isfinite(bound)
            if np.count_nonzero(dropped):
                changes[name] = np.where(dropped, sign * np.inf, getattr(data, name))
    return changes


def with_rows(data: ProblemData, kept: NDArray[np.bool_]) -> ProblemData:
    """Only the second-stage rows where `kept` is true."""
    renumbered = (kept.cumsum() - 1).astype(np.int32)

    def cut(matrix: Csc) -> Csc:
        (_, columns), starts, rows, values = _with_entries(matrix, kept[matrix.indices])
        return Csc((int(kept.sum()), columns), starts, renumbered[rows], values)

    starts, rows, columns, values = data.A_z
    terms = cut(Csc((data.l, data.m), starts, rows, values))
    return data._replace(
        b=data.b[kept],
        sense=data.sense[kept],
        A=cut(data.A),
        D=cut(data.D),
        b_z=cut(data.b_z),
        A_z=Terms(terms.indptr, terms.indices, columns[kept[rows]], terms.data),
    )


def _with_entries(matrix: Csc, present: NDArray[np.bool_]) -> Csc:
    starts = np.concatenate([[0], present.cumsum()])[matrix.indptr].astype(np.int32)
    return Csc(matrix.shape, starts, matrix.indices[present], matrix.data[present])
