"""`solve` and `conic_form`: check the request, hand it to the engine, and report."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from momentlp.engine.methods import choose
from momentlp.engine.outcome import Outcome
from momentlp.engine.prices import named_prices
from momentlp.engine.task import Task
from momentlp.methods import ENGINE, METHODS
from momentlp.model.ambiguity import AmbiguitySet, Known
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError, option, require_choice, warn
from momentlp.model.moments import Moments
from momentlp.model.pairing import require_distribution, require_moments, require_same_z
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk, require_risk
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution, to_solution
from momentlp.solvers.cone import require_solver
from momentlp.tolerances import AUTO_GAP, GAP

if TYPE_CHECKING:
    from momentlp.robust.conic.form import ConicForm

RULES = ("linear", "piecewise", "exact", "auto")
_METHODS = tuple(dict.fromkeys(["auto", *(one.name for one in METHODS if one.selectable)]))
_SOLVERS = tuple(dict.fromkeys(solver for one in METHODS for solver in one.solvers))
_NO_RULE = ("exact", "auto")  # Their bound holds for every rule.
_KNOWN = (
    "Moments for the robust model, or Support or Wasserstein; or Independent or Scenarios for the "
    "classical one"
)
_AUTO_SECONDS = 30
_RULE_SHARE = 0.6  # Of a time limit, when the search for the gap needs the rest.


@dataclass
class Options:
    """`solve`'s choice of model and method. Making one refuses what no model accepts."""

    rule: str = "linear"
    method: str = "auto"
    solver: str | None = None
    printed: bool = False
    breakpoints: Any = None
    gap: bool = False
    risk: Risk | None = None

    def __post_init__(self) -> None:
        require_risk(self.risk)
        require_choice(option("rule"), self.rule, RULES)
        require_choice(option("method"), self.method, _METHODS)
        if self.solver is not None:
            self.solver = self.solver.lower() if isinstance(self.solver, str) else self.solver
            require_choice(option("solver"), self.solver, _SOLVERS)
        for name in ("printed", "gap"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} is {getattr(self, name)!r}; pass True or False.")
        if self.breakpoints is not None and self.rule != "piecewise":
            raise InputError("breakpoints belong to the piecewise rule; pass rule='piecewise' too.")
        if self.rule == "auto" and (self.method != "auto" or self.solver):
            raise InputError(
                option("rule", "auto")
                + " picks a method for each rule; leave out "
                + option("method")
                + " and "
                + option("solver")
                + ", or name a rule."
            )
        require_solver(self.solver, "socp" if self.printed else self.method, self.rule)

    def tolerance(self, tol: float | None, known: Known | None = None) -> float:
        """The classical model has no rule to choose, so it keeps the fine default."""
        chooses_rule = self.rule == "auto" and not isinstance(known, Distribution)
        return tol if tol is not None else AUTO_GAP if chooses_rule else GAP

    def classical(self) -> "Options":
        """Without the robust model's own options."""
        return replace(self, rule="linear", printed=False, breakpoints=None, gap=False)

    def task(self, problem: Problem, known: Known) -> Task:
        if isinstance(known, Distribution):
            require_distribution(problem, known)
            robust = {"rule": self.rule == "piecewise", "printed": self.printed, "gap": self.gap}
            for name in filter(robust.get, robust):
                raise InputError(
                    f"{name} is an option of the robust model, but a distribution selects the "
                    "classical one. Pass distribution.moments(), or leave the option out."
                )
        elif isinstance(known, AmbiguitySet):
            require_same_z(problem, known)
            argument = f"For {type(known).__name__}, " + option("rule")
            require_choice(argument, self.rule, tuple(known._models))
            if self.printed:
                raise InputError("printed=True is the paper's form for Moments; leave it out here.")
        else:
            require_moments(problem, known, _KNOWN)
            if self.printed and self.rule != "linear":
                raise InputError("printed=True is the paper's linear rule; leave it out here.")
            if self.printed:
                _warn_if_below_zero(known, problem)
        choices = self.rule, self.method, self.solver, self.printed, self.breakpoints
        return Task(problem, known, *choices, risk=self.risk)


def solve(
    problem: Problem,
    uncertainty: Known,
    *,
    rule: str = "linear",
    risk: Risk | None = None,
    method: str = "auto",
    solver: str | None = None,
    printed: bool = False,
    breakpoints: Any = None,
    gap: bool = False,
    tol: float | None = None,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Solution:
    """Find the best first-stage decision, and a rule for the second stage.

    Args:
        uncertainty: what is known of z. `Scenarios` and `Independent` give the classical model;
            `Moments`, `Wasserstein` and `Support` give a robust one.
        rule: the robust model's decision rule: "linear", "piecewise", or "exact" for none. "auto"
            takes the simplest of them that is proven to be within tol of the best.
        risk: `CVaR` or `WorstCase` of the total objective, in place of its mean.
        method: "auto" takes the fastest route. For the robust model, "socp" solves the whole conic
            program and "lp" the linear rule's whole LP. For the classical model, "lshaped",
            "interior" and "extensive" choose a route.
        solver: "highs", "ecos" or "clarabel". With method="auto", it picks a route that uses it.
        printed: solve (2.22) as the paper prints it, which is unsafe below zero.
        breakpoints: for the piecewise rule, an increasing list for each z.
        gap: also bound what any other rule could gain, and find shadow prices. The rule then gets
            at most 60% of a time limit.
        tol: the gap between the bounds at which an answer is optimal, relative to the objective
            less its offset. From 1e-10; by default 1e-7, or 0.01 where rule="auto" picks a rule.
        time_limit: seconds, after which the best checked decision and true bounds are returned.
            By default none, or 30 where rule="auto" picks a rule.
        threads: defaults to the available cores.
        progress: show a long solve on standard error. By default, only if that is a terminal.

    Infeasible and unbounded problems are statuses of the solution. Bad input raises `InputError`.
    """
    options = Options(rule, method, solver, printed, breakpoints, gap, risk)
    control = Control(options.tolerance(tol, uncertainty), time_limit, threads)
    with showing(progress, lambda: describe(problem, control)):
        return solve_under(control, problem, uncertainty, options)


def solve_under(
    control: Control, problem: Problem, uncertainty: Known, options: Options
) -> Solution:
    """`solve`, for a caller that has its own control."""
    task = options.task(problem, uncertainty)
    if task.rule == "auto" and task.model != "classical" and not control.has_limit:
        control.deadline = control.started + _AUTO_SECONDS
    deadline = control.deadline
    if task.model == "auto":
        from momentlp.diagnosis.simplest_rule import simplest_rule

        rule, outcome = simplest_rule(task, control)
        task = task._replace(rule=rule) if outcome.x is None else task
        return report(task, outcome, control, options.gap)
    if options.gap and task.has_rule:
        control.deadline = control.started + _RULE_SHARE * (deadline - control.started)
    outcome = ENGINE.solve(task, control)
    control.deadline = deadline
    return report(task, outcome, control, options.gap)


def report(task: Task, outcome: Outcome, control: Control, gap: bool = False) -> Solution:
    """The solution, with the reason for a verdict, or the gap and the prices."""
    reports: dict[str, Any] = {}
    if outcome.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        from momentlp.diagnosis.explain import explain

        reports["diagnosis"], message = explain(task, outcome.status, control)
        outcome = outcome._replace(message=message)
    elif outcome.x is not None and (gap or (task.rule in _NO_RULE and task.model != "classical")):
        from momentlp.diagnosis.gap import gap_of, rates_of

        reports["gap"] = gap_of(task, outcome, control)
        rates = rates_of(task, outcome, control) if gap or task.model == "exact" else None
        reports["duals"] = rates and named_prices(task.problem, rates)
    return to_solution(task.problem, task.known, outcome, control, risk=task.risk, **reports)


def conic_form(problem: Problem, moments: Moments, printed: bool = False) -> "ConicForm":
    """The paper's (2.22), ready for `ecos.solve(f.c, f.G, f.h, f.dims, f.A, f.b)`.

    `printed=True` keeps the paper's s - t <= y, which protects only z >= 0, in place of s - t = y.
    """
    from momentlp.robust.conic.form import ConicForm

    require_moments(problem, moments)
    task = Task(problem, moments, method="socp", printed=bool(printed))
    choose(METHODS, task)
    if printed:
        _warn_if_below_zero(moments, problem)
    return ConicForm(task)


def _warn_if_below_zero(moments: Moments, problem: Problem) -> None:
    below = np.flatnonzero(moments.lower < 0)
    if len(below):
        others = f" (and {len(below) - 1} more)" * (len(below) > 1)
        warn(
            f"(2.22) as printed protects only z >= 0, but {problem.z_names[below[0]]!r} has a "
            f"negative lower bound, {moments.lower[below[0]]:.12g}{others}. The rule may be "
            "unsafe there; leave out printed=True for the safe form."
        )
