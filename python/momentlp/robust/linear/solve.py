"""Choose a route through the linear rule's LP, and check what it finds."""

import math

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.errors import option
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.model.solution import Status
from momentlp.robust.check import check_linear
from momentlp.robust.linear.far_ends import solve_between
from momentlp.robust.linear.generation import Found, Generation, Scope
from momentlp.robust.linear.integers import sharpened
from momentlp.runtime.control import Control
from momentlp.runtime.memory import require_memory
from momentlp.runtime.outcome import Outcome
from momentlp.runtime.standard import Standard, lift, standardise_on
from momentlp.solvers.highs import VERDICTS

# Up to this many nonzeros, one solve of the whole LP beats several of a part.
_SMALL_NONZEROS = 300
# Past this many, the whole LP is too slow to fall back on.
_LARGE_NONZEROS = 5_000_000
_BYTES_PER_NONZERO = 250
# A bound that lies this far above a checked cost proves nothing: one of the two is wrong.
_DISAGREEMENT = 1e-6
# Even an answer of ordinary size is magnified this much, so that a second attempt differs.
_ZOOM = 16


def solve_linear(
    problem: Problem, moments: Moments, control: Control, method: str = "auto"
) -> Outcome:
    """The optimum of (2.22) on a box. `method="lp"` solves the whole LP at once."""
    standard = standardise_on(problem._data, moments)

    def solve_on(support: Moments) -> Outcome:
        return solve_with_duals(problem, support, standard, control.inner(), method)[0]

    outcome = (
        solve_between(solve_on, moments, standard, control)
        or solve_with_duals(problem, moments, standard, control, method)[0]
    )
    return sharpened(
        problem,
        outcome,
        control,
        lambda strict: solve_with_duals(problem, moments, standard, strict, method)[0],
    )


def solve_with_duals(
    problem: Problem, moments: Moments, standard: Standard, control: Control, method: str
) -> tuple[Outcome, Standard, Generation, Found]:
    scopes = _scopes(standard.data, method)
    attempts: list[tuple[Outcome, Standard, Generation, Found]] = []
    # The last attempt repeats the first route, in the units that the others have suggested.
    for scope in [*scopes, scopes[0]]:
        with control.phase("linear rule"):
            generation = Generation(standard, moments, scope, control)
            found = generation.solve()
        with control.phase("check"):
            name = "lp" if scope is Scope.WHOLE else "generation"
            outcome = _judge(problem, moments, standard, generation, found, name, control)
        if outcome.status is Status.INFEASIBLE and any(past.x is not None for past, *_ in attempts):
            continue
        attempts.append((outcome, standard, generation, found))
        if outcome.status is Status.TIME_LIMIT:
            break
        if outcome.status not in (Status.FAILED, Status.FEASIBLE):
            return attempts[-1]
        if found.primal is not None:
            standard = _refocused(standard, found.primal)
    return min(attempts[::-1], key=lambda attempt: attempt[0].cost)


def _refocused(standard: Standard, primal: Floats) -> Standard:
    """Units fitted to a first answer, whose numbers may have been lost in the tolerances."""
    data = standard.data
    values = abs(primal[: data.n + data.k])
    terms = values @ abs(np.concatenate([data.c, data.d]))
    largest = values.max(initial=0)
    size = 1.0 if data.integer.any() else _ZOOM * lift(largest, below=1, to=0.5)
    return standard.magnified(size, _ZOOM * lift(float(terms) * size, below=1, to=0.5))


def _scopes(data: ProblemData, method: str) -> list[Scope]:
    """The route to take, then those to fall back on."""
    nonzeros = (4 * len(data.D.data) + 4 * data.l + 2 * data.k) * (data.m + 1)
    if method == "lp":
        require_memory(
            nonzeros * _BYTES_PER_NONZERO,
            f"The whole LP, with {nonzeros:,} nonzeros,",
            "Use " + option("method", "auto") + ", which builds only the part that matters.",
            entries=nonzeros,
        )
    partial = Scope.BLOCKS if np.count_nonzero(data.integer) else Scope.NEEDED
    if method == "lp" or nonzeros <= _SMALL_NONZEROS:
        return [Scope.WHOLE, partial]
    return [partial, Scope.WHOLE] if nonzeros <= _LARGE_NONZEROS else [partial]


def _judge(
    problem: Problem,
    moments: Moments,
    standard: Standard,
    generation: Generation,
    found: Found,
    method: str,
    control: Control,
) -> Outcome:
    verdict = VERDICTS.get(found.status, Status.FAILED)
    bound = found.bound * standard.cost_unit
    if found.primal is None:
        return Outcome(verdict, method, bound=bound)
    x, y, slopes = generation.master.decision(found.primal)
    x, rule = restore(problem, standard, x, y, Csc(*slopes))
    check = check_linear(problem._data, standard, moments, x, rule, control.threads)
    if not check.passed:
        return Outcome(verdict, method, bound=bound)
    excess = bound - check.cost
    if excess > _DISAGREEMENT * abs(check.cost) and excess > _DISAGREEMENT * standard.cost_floor():
        bound = -math.inf
    control.report(bound, check.cost)
    if control.gap_closed(bound, check.cost, 0) or control.gap_closed(
        bound, check.cost, standard.cost_floor()
    ):
        verdict = Status.OPTIMAL
    elif verdict is Status.FAILED:
        verdict = Status.FEASIBLE
    return Outcome(verdict, method, x, rule, check.cost, bound)


def restore(
    problem: Problem, standard: Standard, x: Floats, y: Floats, slopes: Csc
) -> tuple[Floats, LinearRule]:
    """x and the rule y + slopes xi, from standard units to the user's."""
    data = problem._data
    x = np.minimum(np.maximum(x * standard.x_unit, data.x_lower), data.x_upper)
    x = np.where(data.integer, x.round(), x)
    scale = standard.y_unit[slopes.indices] / standard.radius[slopes.entry_columns()]
    slopes = slopes._replace(data=slopes.data * scale)
    return x, LinearRule(problem, y * standard.y_unit - slopes.times(standard.center), slopes)
