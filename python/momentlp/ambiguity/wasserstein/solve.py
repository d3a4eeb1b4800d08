"""The method for a Wasserstein ball: classical problems first, and then the worst points."""

import numpy as np

from momentlp.ambiguity.wasserstein.ball import Wasserstein
from momentlp.ambiguity.wasserstein.moves import Moves, moves_of
from momentlp.engine.outcome import Outcome
from momentlp.engine.run import Relation, Run
from momentlp.engine.task import Task
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import option
from momentlp.model.extension import with_more_x, with_upper_bounds_as_rows
from momentlp.model.status import Status
from momentlp.reductions.risk import without_risk

_BOUND = "The objective is a guarantee for x, but may be worse than its exact worst case."
_CURE = " Use " + option("rule", "exact") + " to close the gap."
_GROWTH, _FEW_MOVES = 4, 6
# Unless it is asked for, the search gets no more time than the plan took, or this many seconds.
# With no proof in reach, it gets this many rounds.
_ROUNDS, _LEAST_SECONDS = 8, 1.0


def solve_wasserstein(run: Run) -> None:
    task, control, incumbent = run.task, run.control, run.incumbent
    ball = task.known
    assert isinstance(ball, Wasserstein)
    if task.risk and ball.order == 1 and ball.radius:
        return without_risk(run)
    moves = moves_of(run)
    if not _by_rules(run, moves) and not incumbent.finished:
        if task.risk:
            return without_risk(run)
        with control.phase("search"):
            _by_points(run, moves)
    caveat = "" if incumbent.x is None else _BOUND + _CURE * (task.rule == "linear")
    return incumbent.give_up(incumbent.message or caveat)


def _by_rules(run: Run, moves: Moves) -> bool:
    """Take in the steepest moves first. One that is no steeper than the price of distance gains
    nothing. Returns whether the last problem was equivalent to the task."""
    data, budget, floor = run.task.data, moves.budget, moves.floor
    if not (moves.slopes > floor).any():
        rows = Scenarios(moves.starts, moves.probabilities)
        _classical(run, data, rows, Relation.EQUIVALENT, floor * (budget or 0))
        if not floor and run.incumbent.x is not None:
            run.incumbent.worst_case = rows
        return True

    from momentlp.ambiguity.wasserstein.rules import Reach, rule_problem

    data, moves = with_upper_bounds_as_rows(data), moves.only(moves.slopes > floor)
    if budget:
        data = with_more_x(data, [budget], [floor], [np.inf])
    reach, ends = Reach(data), ~moves.endless
    order = np.argsort(np.where(ends, -moves.slopes, -np.inf), kind="stable")
    count = len(order) if not budget or reach.separates(moves) else (~ends).sum() + 1
    while True:
        taken = moves.only(np.isin(np.arange(len(order)), order[:count]))
        rest = moves.slopes[order[count:]].max(initial=0)
        relation = Relation.RELAXATION if reach.separates(taken) else Relation(0)
        if not rest:
            relation |= Relation.RESTRICTION
        outcome = _classical(run, *rule_problem(data, taken, reach), relation)
        if not rest or outcome.status is Status.INFEASIBLE or run.control.expired():
            return relation == Relation.EQUIVALENT
        price = floor
        if outcome.x is not None and budget:
            # At a higher price, the moves that were left out gain nothing, and the others less.
            price = outcome.x[-1]
            run.incumbent.offer(outcome.x[:-1], cost=outcome.cost + budget * max(rest - price, 0))
        if run.incumbent.finished or price >= rest:
            return False
        steeper = np.count_nonzero(moves.slopes[ends] > price) + (~ends).sum()
        count = min(steeper, max(_GROWTH * count, np.isinf(moves.slopes).sum() + (~ends).sum()))


def _classical(
    run: Run, data: ProblemData, rows: Scenarios, relation: Relation, constant: float = 0.0
) -> Outcome:
    task = Task(run.task.problem._extended(data), rows, risk=run.task.risk)
    outcome = run.solve_reduced(task, relation, constant=constant)
    if relation == Relation.EQUIVALENT:
        run.incumbent.message = outcome.message or "The classical solve ended short of a proof."
    return outcome


def _by_points(run: Run, moves: Moves) -> None:
    from momentlp.ambiguity.points import generate
    from momentlp.ambiguity.wasserstein.search import MoveSearch
    from momentlp.robust.exact.worst_case import budgets

    control, search = run.control, MoveSearch(run, moves)
    if run.task.rule != "linear" or run.incumbent.x is None:
        generate(run, search, budgets(control)[1], prove=True)
    else:
        brief = control.inner(seconds=max(control.elapsed(), _LEAST_SECONDS))
        # At order 1 a rule must serve the whole support, and so can be far from the best.
        prove = moves.budget is not None or len(moves.steps) <= _FEW_MOVES
        generate(run, search, brief, prove=prove, rounds=np.inf if prove else _ROUNDS)
