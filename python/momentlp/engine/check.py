"""The check that every decision passes before it is returned, on the user's own numbers."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from momentlp._core import piecewise
from momentlp._core import rule as core
from momentlp.engine.standard import Standard
from momentlp.engine.support import standardise_on_support
from momentlp.engine.tail import tail_of
from momentlp.engine.task import Task
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL, ProblemData
from momentlp.model.moments import Moments
from momentlp.model.piecewise import Grid, PiecewiseRule, nodes_of
from momentlp.model.risk import Risk, WorstCase, tail_and_weight
from momentlp.model.rules import LinearRule, SlopedRule
from momentlp.model.variants import with_rows
from momentlp.runtime.control import Control
from momentlp.solvers.program import NOTHING
from momentlp.tolerances import FEASIBILITY

if TYPE_CHECKING:
    from momentlp.model.lifting import Lifting

# The last answer deserves its check even if the solver used up the time.
_GRACE_SECONDS = 1.0


class Check(NamedTuple):
    """The recomputed cost, and the worst violation relative to its constraint's terms.

    For a method that screens rows, `row_excess` has each row's own, negative where it has room.
    """

    cost: float
    violation: float
    row_excess: Floats = NOTHING

    @property
    def passed(self) -> bool:
        return self.violation <= FEASIBILITY


def check_decision(
    task: Task,
    standard: Standard,
    x: Floats,
    rule: SlopedRule | None,
    cost: float,
    control: Control,
) -> Check:
    """x against X, and a rule against every row and bound over the whole support."""
    data = task.data
    if rule is None:
        return Check(cost, core.check_first_stage(data, standard, x))
    if rule._uses(data.hidden):
        return Check(cost, math.inf)
    if control.remaining() < _GRACE_SECONDS:
        control = control.inner()
        control.deadline = control.started + _GRACE_SECONDS
    if isinstance(known := task.known, AmbiguitySet):
        return _check_lifted(task, known._lifting(rule._bends), x, rule, WorstCase(), control)
    moments = task.moments
    if isinstance(rule, PiecewiseRule):
        nodes = nodes_of(moments, *rule._bends)
        grid = Grid(*nodes, rule.center, moments.mean, moments.std, *tail_and_weight(task.risk))
        parts = x, rule.intercept, rule._slopes, control.threads
        on_box = Check(*piecewise.check_piecewise(data, standard, grid, *parts))
        if moments.polytope is None:
            return on_box
        from momentlp.model.lifting import Lifting

        worst = task.risk if isinstance(task.risk, WorstCase) else None
        lifting = Lifting(moments, rule.center, None, rule._bends)
        check = _check_lifted(task, lifting, x, rule, worst, control)
        return check if worst else check._replace(cost=on_box.cost)  # The cost on the box is safe.
    assert isinstance(rule, LinearRule)
    if moments.polytope is None:
        on_a_box = _check_as_printed if task.printed else check_linear
        check = on_a_box(data, standard, moments, x, rule, control.threads)
    else:
        from momentlp.engine.polytope_check import check_on_polytope

        check = Check(*check_on_polytope(data, standard, moments, x, rule, control))
    if task.risk is None:
        return check
    premium = tail_of(moments, task.risk).premium(data, standard, rule, control)
    return check._replace(cost=check.cost + premium)


def _check_lifted(
    task: Task, lifting: "Lifting", x: Floats, rule: SlopedRule, risk: Risk | None, control: Control
) -> Check:
    """As a linear rule in the lifting's coordinates."""
    lifted = Task(lifting.problem(task.problem), lifting.moments, risk=risk)
    standard = standardise_on_support(lifted.data, lifted.moments)
    return check_decision(lifted, standard, x, lifting.lift(lifted.problem, rule), 0, control)


def check_linear(
    data: ProblemData,
    standard: Standard,
    box: Moments,
    x: Floats,
    rule: LinearRule,
    threads: int = 1,
) -> Check:
    return Check(*core.check_linear(data, standard, box, x, rule.intercept, rule._slopes, threads))


def _check_as_printed(
    data: ProblemData, standard: Standard, box: Moments, x: Floats, rule: LinearRule, threads: int
) -> Check:
    """What the paper's printed form promises: equalities everywhere, and the rest where z >= 0."""
    equal, free = data.sense == EQUAL, np.full(data.k, np.inf)
    equalities = with_rows(data, equal)._replace(y_lower=-free, y_upper=free)
    units = standard._replace(row_unit=standard.row_unit[equal])
    check = check_linear(equalities, units, box, x, rule, threads)
    lower = np.where(standard.radius > 0, np.maximum(box.lower, 0), box.lower)
    if (lower > box.upper).any():
        return check
    protected = Moments(lower, box.upper, np.maximum(box.mean, lower))
    rest = check_linear(data, standard, protected, x, rule, threads)
    return Check(check.cost, max(check.violation, rest.violation))
