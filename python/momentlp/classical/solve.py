"""Choose a route through the classical model."""

from momentlp.classical.blocks import count_of
from momentlp.classical.lshaped.solve import solve_lshaped
from momentlp.classical.lshaped.support import possible_blocks, support_of
from momentlp.classical.recourse import BestRecourse
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution
from momentlp.model.errors import require_choice
from momentlp.model.problem import Problem
from momentlp.model.solution import Status
from momentlp.runtime.control import Control
from momentlp.runtime.outcome import Outcome

# Up to these sizes of the extensive form, one solve of it beats the L-shaped iterations.
_SMALL_NONZEROS = 600
_FEW_SCENARIOS = 8
_SMALL_INTEGER_NONZEROS = 20_000
# Past this size, the extensive form is too slow to fall back on.
_LARGE_NONZEROS = 2_000_000


def solve_classical(
    problem: Problem,
    distribution: Distribution,
    control: Control,
    *,
    method: str = "auto",
    solver: str | None = None,
) -> Outcome:
    require_choice("method", method, ("auto", "lshaped", "extensive"))
    data, blocks = problem._data, possible_blocks(distribution)
    count = count_of(blocks)
    nonzeros = count * (len(data.A.data) + len(data.A_z.values) + len(data.D.data) + 1)

    def extensive() -> Outcome:
        from momentlp.classical.extensive import solve_extensive

        return solve_extensive(problem, distribution, control, solver=solver)

    def lshaped() -> Outcome:
        outcome = solve_lshaped(problem, support_of(data, blocks), control)
        if outcome.x is None:
            return outcome
        return outcome._replace(rule=BestRecourse(problem, outcome.x))

    if method == "extensive" or solver not in (None, "highs"):
        return extensive()
    if method == "lshaped" or nonzeros > _LARGE_NONZEROS:
        return lshaped()
    small = _is_small(data, count, nonzeros)
    first = extensive() if small else lshaped()
    if first.status not in (Status.FAILED, Status.FEASIBLE):
        return first
    second = lshaped() if small else extensive()
    unsettled = second.status in (Status.FAILED, Status.FEASIBLE, Status.TIME_LIMIT)
    keep_first = first.x is not None and (
        second.x is None or (unsettled and first.cost < second.cost)
    )
    return first if keep_first else second


def _is_small(data: ProblemData, count: int, nonzeros: int) -> bool:
    most = _SMALL_INTEGER_NONZEROS if data.integer.any() else _SMALL_NONZEROS
    return count <= _FEW_SCENARIOS or nonzeros <= most
