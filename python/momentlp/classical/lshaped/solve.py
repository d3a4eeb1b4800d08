"""Benders decomposition of the classical model, known here as the L-shaped method."""

import math
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial

import numpy as np

from momentlp.classical.lshaped.branching import BranchAndCut
from momentlp.classical.lshaped.long_solves import Monitor, TooManyBoxes
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.pooled import BoxSubproblem, ListedSubproblem
from momentlp.classical.lshaped.risk import RiskSubproblem
from momentlp.classical.lshaped.robust_bounds import bound_open_boxes, offer_fallback
from momentlp.classical.lshaped.search import Search
from momentlp.classical.lshaped.second_stage import SecondStage, padded
from momentlp.classical.lshaped.subproblem import (
    Infeasible,
    NumericalTrouble,
    OutOfTime,
    Subproblem,
    Unbounded,
)
from momentlp.classical.lshaped.support import (
    FEW_DECISIONS,
    KEEP_COSTS,
    KEEP_SUMS,
    Listed,
    Product,
    support_of,
)
from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, possible_factors
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import SAMPLE_GAP

_GROUPS_PER_DECISION = 12
_LARGE_GROUPS_PER_DECISION = 3
_MOST_GROUPS = 1000
_MOST_BOX_GROUPS = 256
# A list is first solved roughly on samples, each this many times as large as the last.
_SAMPLE_GROWTH = 8
_LEAST_SAMPLE = 10
_NEXT_MOVE = 0.1  # Of the move that the last sample made.
_LEAST_RADIUS = 0.002  # Of the size of x.


def benders(
    run: Run,
    master: Master,
    subproblem: Subproblem,
    start: Floats | None = None,
    radius: float = math.inf,
) -> None:
    """Minimise c'x plus any subproblem's cost. Call it within `verdicts`."""
    search = Search(run, master, subproblem)
    search.solve_relaxation(start, radius)
    if master.data.integer.any():
        BranchAndCut(search).solve()


@contextmanager
def verdicts(run: Run, late: str = "") -> Iterator[None]:
    """Tells the incumbent of an exception that ends the search. `late` explains a time limit."""
    try:
        yield
    except Infeasible:
        run.incumbent.prove(SolverStatus.INFEASIBLE)
    except Unbounded:
        run.incumbent.prove(SolverStatus.UNBOUNDED)
    except OutOfTime:
        run.incumbent.give_up(late, out_of_time=True)
    except NumericalTrouble:
        pass  # The engine tries its remedies.


def solve_lshaped(run: Run, guess: Floats | None = None) -> None:
    """`guess` is a good x that another method has found, in the user's units."""
    task, control = run.task, run.control
    assert isinstance(task.known, Distribution)
    with control.phase("L-shaped"):
        factors = possible_factors(task.known)
        support = Listed(*factors[0]) if task.risk else support_of(task.data, factors)
        run.standardise(support.center, support.radius)
        monitor = Monitor(
            task.problem, support.count, control, partial(offer_fallback, run, support)
        )
        with verdicts(run, monitor.reason(out_of_time=True)):
            if isinstance(support, Listed):
                _solve_listed(run, support, monitor, guess)
            else:
                _solve_product(run, support, monitor)


def _solve_product(run: Run, support: Product, monitor: Monitor) -> None:
    data, control = padded(run.standard.data), run.control
    boxes = support.evaluator(data, groups_for(data.n, support.count, _MOST_BOX_GROUPS))
    with SecondStage(data, boxes, control) as stage:
        subproblem = BoxSubproblem(stage, support, monitor, partial(bound_open_boxes, run, support))
        try:
            with Master(data, subproblem.weights, control) as master:
                benders(run, master, subproblem)
        except TooManyBoxes:
            run.incumbent.give_up(monitor.reason(out_of_time=False))
            monitor.fall_back()


def _solve_listed(run: Run, support: Listed, monitor: Monitor, guess: Floats | None) -> None:
    data, control = padded(run.standard.data), run.control
    groups = groups_for(data.n, support.count)
    if groups > 1:
        support.shuffle()
    risk = run.task.risk
    sweep = support.evaluator(data, groups, KEEP_COSTS if risk else KEEP_SUMS)
    with SecondStage(data, sweep, control) as stage:

        def first(count: int, monitor: Monitor | None = None) -> Subproblem:
            sweep.focus(count, groups_for(data.n, count))
            if risk:
                return RiskSubproblem(stage, support, monitor, risk, count)
            return ListedSubproblem(stage, support, monitor)

        start, radius = None, math.inf
        if guess is not None:
            start = guess / run.standard.x_unit
            radius = _LEAST_RADIUS * abs(start).max(initial=1)
        elif groups > 1:
            start, radius = start_from_samples(run, data, support, first)
        subproblem = first(support.count, monitor)
        with Master(data, subproblem.weights, control) as master:
            benders(run, master, subproblem, start, radius)


def groups_for(n: int, count: int, most: int = _MOST_GROUPS) -> int:
    # Where each group sums many scenarios, more groups only slow the master.
    each = _GROUPS_PER_DECISION if count <= 4 * most else _LARGE_GROUPS_PER_DECISION
    return 1 if n <= FEW_DECISIONS else min(each * n, most, count)


def start_from_samples(
    run: Run,
    data: ProblemData,
    support: Listed,
    first: Callable[[int], Subproblem],
    start: Floats | None = None,
) -> tuple[Floats | None, float]:
    """An x and a trust region's radius. `first` gives the subproblem of so many scenarios."""
    counts = [support.count // _SAMPLE_GROWTH**level for level in range(12, 0, -1)]
    control = run.control.inner(seconds=run.control.remaining() / 2, tol=SAMPLE_GAP)
    x, radius = start, math.inf
    for count in (count for count in counts if count >= _LEAST_SAMPLE):
        mean = np.average(support.xi[:count], axis=0, weights=support.probabilities[:count])
        sample = data._replace(b=data.b + data.b_z.times(mean))
        subproblem = first(count)
        try:
            with Master(sample, subproblem.weights, control) as master:
                best = Search(run, master, subproblem, rough=True).solve_relaxation(x, radius).x
        except (Infeasible, Unbounded, OutOfTime, NumericalTrouble):
            break
        if x is not None and x is not start:
            radius = max(_NEXT_MOVE * abs(best - x).max(), _LEAST_RADIUS * abs(x).max(initial=1))
        x = best
    return x, radius
