"""Solve a variant of a problem in the way that the problem was solved."""

from momentlp.model.distributions import Distribution
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome


def solve_variant(
    problem: Problem, known: Moments | Distribution, rule: str | None, control: Control
) -> Outcome:
    if isinstance(known, Distribution):
        from momentlp.classical.solve import solve_classical

        return solve_classical(problem, known, control)
    if rule == "exact":
        from momentlp.robust.exact.solve import exact_outcome

        return exact_outcome(problem, known, control)
    if rule == "piecewise":
        from momentlp.robust.piecewise import solve_piecewise

        return solve_piecewise(problem, known, control)
    if known.polytope is not None:
        from momentlp.robust.polytope import solve_polytope

        return solve_polytope(problem, known, control, method="auto", solver=None)
    from momentlp.robust.linear import solve_linear

    return solve_linear(problem, known, control)
