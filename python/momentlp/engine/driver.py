"""The one loop behind every solve: reduce, pick a method, run it, check, and retry."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from momentlp.engine.incumbent import Incumbent
from momentlp.engine.methods import Method, choose
from momentlp.engine.outcome import Outcome
from momentlp.engine.rescaling import finer_units, fitted_to_answer, fitted_to_smallest
from momentlp.engine.run import Run
from momentlp.engine.standard import Standard
from momentlp.engine.task import Task
from momentlp.model.status import Status
from momentlp.model.variants import costless
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import FINEST_GAP

# Calls `Run.solve_reduced` if it applies to the task, and otherwise does nothing.
Reduction = Callable[[Run], None]


class Engine(NamedTuple):
    """`reductions` are tried before any method, and `remedies` once the first method has failed.

    `without_risk` runs in place of a method that does not take a risk itself.
    """

    methods: tuple[Method, ...]
    reductions: tuple[Reduction, ...] = ()
    remedies: tuple[Reduction, ...] = ()
    without_risk: Reduction = lambda _: None

    def solve(self, task: Task, control: Control) -> Outcome:
        """Raises InputError if no method accepts the task."""
        return self._solve(self, task, control)

    def _solve(self, root: "Engine", task: Task, control: Control) -> Outcome:
        incumbent = Incumbent(task, control)
        for _ in self._attempts(root, task, control, incumbent):
            incumbent.drop_contradictions()
            if incumbent.verdict is SolverStatus.UNBOUNDED and incumbent.x is None:
                _require_feasible(root, task, control, incumbent)
            if incumbent.finished or (incumbent.method and control.expired()):
                break
        if incumbent.closed and task.problem.offset and task.data.has_integers:
            _sharpen(root, task, control, incumbent)
        outcome = incumbent.outcome()
        incumbent.prices = None  # It refers to the run: a cycle, which would keep its arrays alive.
        return outcome

    def _attempts(
        self, root: "Engine", task: Task, control: Control, incumbent: Incumbent
    ) -> Iterator[None]:
        """Yields after each attempt."""
        first, *fallbacks = choose(self.methods, task)
        run = Run(task, control, incumbent, root.solve)

        def reduce(kind: str) -> Iterator[None]:
            # A reduced task goes through the later reductions alone, so that the chain ends.
            for at, reduction in enumerate(chain := getattr(self, kind)):
                run.solve = partial(self._replace(**{kind: chain[at + 1 :]})._solve, root)
                yield reduction(run)
            run.solve = root.solve

        def attempt(method: Method, rescale: Callable[[Standard], Standard] | None = None) -> None:
            step = method if task.risk is None or method.takes_risk_of(task) else self.without_risk
            step(Run(task, control, incumbent, root.solve, rescale) if rescale else run)

        yield from reduce("reductions")
        attempt(first)
        if _may_be_rounding(task, control, incumbent):
            incumbent.start_over()
            attempt(first, fitted_to_smallest)
        yield
        yield from reduce("remedies")
        if incumbent.last_offer is not None:
            x, rule = incumbent.last_offer
            y = np.zeros(task.data.k) if rule is None else rule._at(task.moments.mean[None])[0]
            if np.isfinite(y).all():
                attempt(first, partial(fitted_to_answer, x=x, y=y))
                yield
        for method in fallbacks:
            run = Run(task, control, incumbent, root.solve)
            attempt(method)
            yield


def _may_be_rounding(task: Task, control: Control, incumbent: Incumbent) -> bool:
    """Without a rule, the incumbent cannot check the second stage in units of its own. So a tiny
    cost, where some of the problem's numbers are tiny too, is not believed."""
    if task.has_rule or incumbent.verdict is not None or incumbent.gave_up or control.expired():
        return False
    return finer_units(incumbent.standard, incumbent.cost) is not None


def _require_feasible(root: Engine, task: Task, control: Control, incumbent: Incumbent) -> None:
    """A ray shows only that there is no optimum. The problem may be infeasible as well."""
    outcome = root.solve(task.on(costless(task.data)), control.inner())
    if outcome.x is None:
        infeasible = outcome.status is Status.INFEASIBLE
        incumbent.verdict = SolverStatus.INFEASIBLE if infeasible else None


def _sharpen(root: Engine, task: Task, control: Control, incumbent: Incumbent) -> None:
    """Branch and bound stops at a share of the cost, of which an offset may leave very little."""
    cost = abs(incumbent.cost)
    allowed = max(control.tol * abs(task.problem._objective(incumbent.cost)), FINEST_GAP * cost)
    if 0 < allowed < min(incumbent.cost - incumbent.bound, control.tol * cost / 2):
        finer = root.solve(task, control.inner(tol=allowed / cost))
        if finer.x is not None:
            incumbent.offer(finer.x, finer.rule, finer.cost)
            incumbent.raise_bound(finer.bound)
