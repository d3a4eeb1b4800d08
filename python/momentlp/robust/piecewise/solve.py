"""The entry point for rule="piecewise"."""

from typing import Any

from momentlp.model.arrays import Floats
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.model.solution import Status
from momentlp.robust.check import Check
from momentlp.robust.conic.limits import solve_tamed
from momentlp.robust.linear import solve_linear
from momentlp.robust.piecewise.breakpoints import as_breakpoints
from momentlp.robust.piecewise.generation import Generation
from momentlp.robust.piecewise.grid import Frame
from momentlp.robust.piecewise.start import feasible_with_one_bend, from_linear
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome

_ENDLESS_COST = (
    "Every feasible rule has an infinite worst-case cost, as a z has no bounds and no variance. "
    "Give it a second moment or a bound."
)


def solve_piecewise(
    problem: Problem,
    moments: Moments,
    control: Control,
    *,
    breakpoints: Any = None,
    method: str = "auto",
    solver: str | None = None,
) -> Outcome:
    """`method="socp"` solves the whole conic program at once."""
    if moments.polytope is not None:
        raise InputError(
            "The piecewise rule needs a box as its support. Use rule='linear' on the polytope, or "
            "leave the polytope out, which is safe but more cautious."
        )
    given = Frame(problem, moments, as_breakpoints(breakpoints, problem, moments))

    def solve(case: Problem, control: Control) -> Outcome:
        frame = given if case is problem else Frame(case, moments, given.breakpoints)
        return solve_in_frame(frame, control, method, solver)[0]

    def adopt(x: Floats, intercept: Floats, slopes: Csc) -> tuple[PiecewiseRule, Check]:
        candidate = given.checked(x, intercept, slopes, control.threads)
        return candidate.rule, candidate.check

    return solve_tamed(problem, given.standard, control, solve, adopt)


def solve_in_frame(
    frame: Frame, control: Control, method: str = "auto", solver: str | None = None
) -> tuple[Outcome, Generation | None]:
    """There is no generation where the linear rule settles the matter."""
    name = "socp" if method == "socp" else "generation"
    with control.phase("linear rule"):
        linear = solve_linear(frame.problem, frame.moments, control.inner())
        if linear.x is not None and isinstance(linear.rule, LinearRule):
            start = from_linear(frame, linear.x, linear.rule, control)
        elif linear.status is Status.INFEASIBLE and (frame.endless & frame.bends).any():
            found = feasible_with_one_bend(frame, control)
            if isinstance(found, Outcome):
                return found, None
            start = found
        else:
            return Outcome(linear.status, linear.method, message=linear.message), None
    if not frame.bends.any() and start.check.passed:
        control.report(linear.bound, linear.cost)
        return linear._replace(rule=start.rule), None

    frame.focus_on(start)
    generation = Generation(frame, start, control, solver, whole=method == "socp")
    status, best = generation.run(), generation.best
    if best is None or status is Status.UNBOUNDED:
        message = _ENDLESS_COST if status is Status.INFEASIBLE else ""
        return Outcome(status, name, bound=generation.bound, message=message), generation
    return Outcome(status, name, best.x, best.rule, best.check.cost, generation.bound), generation
