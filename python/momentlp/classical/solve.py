"""Choose a route through the classical model."""

from momentlp.model.distributions import Distribution
from momentlp.model.problem import Problem
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome


def solve_classical(
    problem: Problem,
    distribution: Distribution,
    control: Control,
    *,
    method: str = "auto",
    solver: str | None = None,
) -> Outcome:
    from momentlp.classical.extensive import solve_extensive

    return solve_extensive(problem, distribution, control, solver=solver)
