"""Benders decomposition of the classical model, known here as the L-shaped method."""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from momentlp.classical.blocks import listed
from momentlp.classical.boxes import TooManyBoxes
from momentlp.classical.lshaped.branching import BranchAndCut
from momentlp.classical.lshaped.integer import IntegerLShaped, require_binary_x
from momentlp.classical.lshaped.long_solves import Monitor
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.open_boxes import BoxSubproblem
from momentlp.classical.lshaped.risk import RiskSubproblem
from momentlp.classical.lshaped.search import Search
from momentlp.classical.lshaped.subproblem import Infeasible, Subproblem, Unbounded
from momentlp.classical.second_stage import (
    KEEP_COSTS,
    KEEP_DECISIONS,
    KEEP_SUMS,
    ListStage,
    NumericalTrouble,
    OutOfTime,
    list_stage,
)
from momentlp.classical.support import FEW_DECISIONS, Listed, Product, Support, suits_boxes
from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import count_of, count_text
from momentlp.model.errors import Message
from momentlp.runtime.memory import require_memory
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import SAMPLE_GAP

# Each group of scenarios has its own cuts. More groups mean fewer steps, and a larger master.
_GROUPS_PER_DECISION = 12
_LARGE_GROUPS_PER_DECISION = 3
_MOST_GROUPS = 1000
_MOST_BOX_GROUPS = 256
# A list is first solved roughly on samples, each this many times as large as the last.
_SAMPLE_GROWTH = 8
_LEAST_SAMPLE = 10
_NEXT_MOVE = 0.1  # Of the move that the last sample made.
_LEAST_RADIUS = 0.002  # Of the size of x.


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
    task, factors = run.task, run.task.factors
    if task.data.y_integer.any():
        require_binary_x(task)
    if not task.data.has_fixed_linear_recourse:
        _require_room(task.data, count_of(factors))
    with run.control.phase("L-shaped"):
        in_boxes = not task.risk and suits_boxes(task.data, factors)
        support = Product(factors) if in_boxes else Listed(*listed(task.data, factors))
        run.standardise(support.center, support.radius)
        monitor = Monitor(run, support.count)
        try:
            with verdicts(run, monitor.late):
                _decompose(run, support, monitor, guess)
        except TooManyBoxes:
            monitor.give_up()


def _decompose(run: Run, support: Support, monitor: Monitor, guess: Floats | None) -> None:
    data, start, radius = run.standard.data, None, math.inf
    if isinstance(support, Listed):
        # A few steps on the whole list cost less than shuffling it, unless no bases are shared.
        sampled = data.n > FEW_DECISIONS or len(data.D_z.values)
        if sampled:
            support.shuffle()
        keep = (
            KEEP_DECISIONS if data.y_integer.any() else KEEP_COSTS if run.task.risk else KEEP_SUMS
        )
        stage = list_stage(data, support.xi, support.probabilities, run.control, keep)
        if guess is not None:
            start = guess / run.standard.x_unit
            radius = _LEAST_RADIUS * abs(start).max(initial=1)
        elif sampled:
            start, radius = _start_from_samples(run, stage, support)
        subproblem = _of_first(run, stage, support, support.count)
    else:
        subproblem = BoxSubproblem(run, support, _groups(data.n, support.count, _MOST_BOX_GROUPS))
    subproblem.stage.watch = monitor.watch
    with Master(data, subproblem.weights, run.control) as master:
        search = Search(run, master, subproblem)
        if isinstance(support, Listed) and data.y_integer.any():
            IntegerLShaped(search, stage, support).solve(start, radius)
        elif data.integer.any():
            BranchAndCut(search).solve(start, radius)
        else:
            search.solve_relaxation(start, radius)


def _of_first(run: Run, stage: ListStage, support: Listed, count: int) -> Subproblem[Any]:
    stage.evaluator.focus(count, _groups(stage.data.n, count))
    risk = run.task.risk
    return RiskSubproblem(stage, support, risk, count) if risk else Subproblem(stage, support)


def _groups(n: int, count: int, most: int = _MOST_GROUPS) -> int:
    # Where each group sums many scenarios, more groups only slow the master.
    each = _GROUPS_PER_DECISION if count <= 4 * most else _LARGE_GROUPS_PER_DECISION
    return 1 if n <= FEW_DECISIONS else min(each * n, most, count)


def _start_from_samples(run: Run, stage: ListStage, support: Listed) -> tuple[Floats | None, float]:
    """An x, and the radius of a trust region around it."""
    counts = [support.count // _SAMPLE_GROWTH**level for level in range(12, 0, -1)]
    control = run.control.inner(seconds=run.control.remaining() / 2, tol=SAMPLE_GAP)
    data, x, radius = stage.data, None, math.inf
    if len(data.D_z.values):  # The master then has no mean scenario to choose its first x.
        with Master.at_the_mean(data, run.control) as master:
            step = master.solve(data.x_lower, data.x_upper)
        x = step.x if step.status is SolverStatus.OPTIMAL else None
    for at, count in enumerate(count for count in counts if count >= _LEAST_SAMPLE):
        mean = np.average(support.xi[:count], axis=0, weights=support.probabilities[:count])
        sample = data._replace(b=data.b + data.b_z.times(mean))
        subproblem = _of_first(run, stage, support, count)
        try:
            with Master(sample, subproblem.weights, control) as master:
                best = Search(run, master, subproblem, rough=True).solve_relaxation(x, radius).x
        except (Infeasible, Unbounded, OutOfTime, NumericalTrouble):
            break
        if at and x is not None:
            radius = max(
                _NEXT_MOVE * abs(best - x).max(initial=0), _LEAST_RADIUS * abs(x).max(initial=1)
            )
        x = best
    return x, radius


def _require_room(data: ProblemData, count: int) -> None:
    needed = count * (400 + 32 * data.m + 9 * data.k + 60 * data.l)
    what = f"A second stage for each of {count_text(count)} scenarios"
    cure = Message("Use saa, which samples.", "Use --samples N.")
    require_memory(needed, what, cure, entries=count)
