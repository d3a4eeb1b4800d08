"""The methods for rule="piecewise"."""

from functools import partial

from momentlp.engine.run import Run
from momentlp.engine.task import Task
from momentlp.model.status import Status
from momentlp.robust.piecewise.generation import Generation
from momentlp.robust.piecewise.grid import Pieces
from momentlp.robust.piecewise.prices import piecewise_prices
from momentlp.robust.piecewise.start import from_linear, solve_with_one_bend


def solve_whole(run: Run) -> None:
    solve_by_generation(run, whole=True)


def solve_by_generation(run: Run, whole: bool = False) -> None:
    """The linear rule gives the start, and settles the matter where no bend can pay."""
    task, incumbent, pieces = run.task, run.incumbent, Pieces(run)
    with run.control.phase("linear rule"):
        start = run.solve(Task(task.problem, task.known, risk=task.risk), run.control.inner())
        if start.status is Status.INFEASIBLE and (pieces.endless & pieces.bends).any():
            start = solve_with_one_bend(run, pieces)
        elif start.rule is not None:
            start = start._replace(rule=from_linear(pieces, start.rule))
    if start.x is None or start.rule is None:
        return incumbent.prove(start.verdict)
    check = incumbent.offer(start.x, start.rule)
    if not pieces.bends.any() and check.passed:
        incumbent.prices, incumbent.cost_floor = start.prices, start.cost_floor
        return incumbent.raise_bound(start.bound)
    pieces.fit_units(start.x, start.rule)
    generation = Generation(run, pieces, start.rule, check, whole)
    generation.solve()
    if generation.last is not None:
        incumbent.prices = partial(piecewise_prices, pieces, generation.kept, generation.last)
    return None
