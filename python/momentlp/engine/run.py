"""What the driver hands to a method or a reduction."""

import math
from collections.abc import Callable
from enum import Flag, auto
from functools import cached_property

import numpy as np

from momentlp.engine.incumbent import Incumbent
from momentlp.engine.outcome import Outcome
from momentlp.engine.standard import Standard, standardise
from momentlp.engine.support import standardise_on_support
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.model.rules import LinearRule
from momentlp.model.status import Status
from momentlp.runtime.control import Control

Solve = Callable[[Task, Control], Outcome]


class Relation(Flag):
    """What the answer to a reduced task says of the original."""

    RELAXATION = auto()  # Its bound holds, and so does its being infeasible.
    RESTRICTION = auto()  # Its cost holds, and so does its being unbounded.
    EQUIVALENT = RELAXATION | RESTRICTION


class Run:
    """One attempt at a task. Whatever it finds goes to `incumbent`.

    `solve` runs the engine on another task, such as one that gives a start or a bound.
    """

    def __init__(
        self,
        task: Task,
        control: Control,
        incumbent: Incumbent,
        solve: Solve,
        rescale: Callable[[Standard], Standard] | None = None,
    ) -> None:
        self.task, self.control, self.incumbent = task, control, incumbent
        self.solve, self._rescale = solve, rescale

    @cached_property
    def standard(self) -> Standard:
        """The problem with numbers near 1, and z measured from its mean."""
        return self._adopt(standardise_on_support(self.task.data, self.task.moments))

    def standardise(self, center: Floats, radius: Floats) -> Standard:
        """Set `standard`, for a method that has its own measure of z."""
        self.standard = self._adopt(standardise(self.task.data, center, radius))
        return self.standard

    def _adopt(self, standard: Standard) -> Standard:
        standard = self._rescale(standard) if self._rescale else standard
        self.incumbent.standard, self.incumbent.cost_floor = standard, standard.cost_floor
        return standard

    def solve_reduced(
        self,
        task: Task,
        relation: Relation,
        invert: Callable[[Outcome], Outcome] = lambda outcome: outcome,
        *,
        constant: float = 0.0,
        time_share: float = 1.0,
        tol: float | None = None,
    ) -> Outcome:
        """Solve a reduced task, and pass on what that proves of this one.

        `invert` maps its decision back, and `constant` is what its costs lack. Any x that it adds
        come last, and are dropped.
        """
        incumbent, control = self.incumbent, self.control
        relaxes, restricts = Relation.RELAXATION in relation, Relation.RESTRICTION in relation

        def report(lower: float, upper: float) -> None:
            lower = max(lower + constant if relaxes else -math.inf, incumbent.bound)
            control.report(lower, min(upper + constant if restricts else math.inf, incumbent.cost))

        inner = control.inner(seconds=time_share * control.remaining(), tol=tol)
        inner.timings, inner.listener = control.timings, report
        outcome = self.solve(task, inner)
        outcome = outcome._replace(cost=outcome.cost + constant, bound=outcome.bound + constant)
        incumbent.standard, incumbent.method = self.standard, outcome.method
        if relaxes if outcome.status is Status.INFEASIBLE else restricts:
            incumbent.prove(outcome.verdict)
        if relaxes and outcome.bound > incumbent.bound:
            incumbent.cost_floor, incumbent.worst_case = outcome.cost_floor, outcome.worst_case
            incumbent.raise_bound(outcome.bound)
        if outcome.x is not None:
            outcome = invert(outcome)
            assert outcome.x is not None
            rule = outcome.rule and outcome.rule._with(_problem=self.task.problem)
            cost = outcome.cost if restricts else math.inf
            least = outcome.bound if relaxes else -math.inf
            incumbent.offer(outcome.x[: self.task.data.n], rule, cost, least)
            incumbent.prices = incumbent.prices or outcome.prices
        return outcome

    def offer_plan_of(self, task: Task, control: Control) -> Outcome:
        """Solve a more cautious task. With the best second stage, its x does no worse here."""
        outcome, self.incumbent.standard = self.solve(task, control), self.standard
        if outcome.x is not None:
            self.incumbent.offer(outcome.x[: self.task.data.n], cost=outcome.cost)
        elif outcome.status is Status.UNBOUNDED:
            self.incumbent.prove(outcome.verdict)
        return outcome


def restore_x(task: Task, standard: Standard, x: Floats) -> Floats:
    """From standard units to the user's."""
    data = task.data
    x = np.minimum(np.maximum(x * standard.x_unit, data.x_lower), data.x_upper)
    return np.where(data.integer, x.round(), x)


def restore(
    task: Task, standard: Standard, x: Floats, y: Floats, slopes: Csc
) -> tuple[Floats, LinearRule]:
    """x and the rule y + slopes xi, from standard units to the user's."""
    scale = standard.y_unit[slopes.indices] / standard.radius[slopes.entry_columns()]
    slopes = slopes._replace(data=slopes.data * scale)
    intercept = y * standard.y_unit - slopes.times(standard.center)
    return restore_x(task, standard, x), LinearRule(task.problem, intercept, slopes)
