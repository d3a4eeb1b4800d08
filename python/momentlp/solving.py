"""`solve`: check the request, and hand it to the method that serves it.

Methods are imported where they are chosen, so that a solve loads only the solver that it uses.
"""

from dataclasses import dataclass
from typing import Any

from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError, Message, option, require_choice
from momentlp.model.moments import Moments
from momentlp.model.pairing import require_distribution, require_moments
from momentlp.model.problem import Problem
from momentlp.model.solution import Solution, Status
from momentlp.runtime.control import DEFAULT_TOL, Control
from momentlp.runtime.outcome import Outcome, to_solution
from momentlp.runtime.progress import describe, showing

_ROBUST_METHODS = {
    "linear": ("auto", "socp", "lp"),
    "piecewise": ("auto", "socp"),
    "exact": ("auto",),
}
_CLASSICAL_METHODS = ("auto", "lshaped", "extensive")
_CONIC_SOLVERS = ("ecos", "clarabel")
_RULE_SHARE = 0.6  # Of a time limit, when the search for the gap needs the rest.


@dataclass
class Options:
    """`solve`'s choice of model and route. Making one refuses what no model accepts."""

    rule: str = "linear"
    method: str = "auto"
    solver: str | None = None
    printed: bool = False
    breakpoints: Any = None
    gap: bool = False

    def __post_init__(self) -> None:
        require_choice("rule", self.rule, tuple(_ROBUST_METHODS))
        require_choice(
            option("method"), self.method, _ROBUST_METHODS["linear"] + _CLASSICAL_METHODS[1:]
        )
        if self.solver is not None:
            self.solver = self.solver.lower() if isinstance(self.solver, str) else self.solver
            require_choice("solver", self.solver, ("highs", *_CONIC_SOLVERS))
        for name in ("printed", "gap"):
            if getattr(self, name) not in (True, False):
                raise InputError(f"{name} is {getattr(self, name)!r}; pass True or False.")
        if self.breakpoints is not None and self.rule != "piecewise":
            raise InputError("breakpoints belong to the piecewise rule; pass rule='piecewise' too.")


def solve(
    problem: Problem,
    uncertainty: Moments | Distribution,
    *,
    rule: str = "linear",
    method: str = "auto",
    solver: str | None = None,
    printed: bool = False,
    breakpoints: Any = None,
    gap: bool = False,
    tol: float = DEFAULT_TOL,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Solution:
    """Solve the robust model (2.4) on `Moments`, or the classical model (2.1) on a distribution.

    Args:
        uncertainty: `Moments`, `Independent` or `Scenarios`.
        rule: the robust model's decision rule: "linear", "piecewise", or "exact" for none.
        method: "auto" takes the fastest route. For the robust model, "socp" solves the whole conic
            program and "lp" the linear rule's whole LP. For the classical model, "lshaped" and
            "extensive" choose one of its two routes.
        solver: "highs", "ecos" or "clarabel". With method="auto", it picks a route that uses it.
        printed: solve (2.22) as the paper prints it, which is unsafe below zero.
        breakpoints: for the piecewise rule, an increasing list for each z.
        gap: also bound the distance to the optimum of (2.4), and find shadow prices.
        tol: the relative gap between the bounds at which an answer is optimal.
        time_limit: seconds, after which the best checked decision and true bounds are returned.
        threads: defaults to the available cores.
        progress: show a long solve on standard error. By default, only if that is a terminal.

    Infeasible and unbounded problems are statuses of the solution. Bad input raises `InputError`.
    """
    control = Control(tol, time_limit, threads)
    options = Options(rule, method, solver, printed, breakpoints, gap)
    with showing(progress, lambda: describe(problem, control)):
        return solve_under(control, problem, uncertainty, options)


def solve_under(
    control: Control, problem: Problem, uncertainty: Moments | Distribution, options: Options
) -> Solution:
    """`solve`, for a caller that has its own control."""
    robust = not isinstance(uncertainty, Distribution)
    needs_gap = options.gap and options.rule != "exact"
    if isinstance(uncertainty, Distribution):
        solution = _classical(problem, uncertainty, control, options)
    else:
        deadline = control.deadline
        if needs_gap:
            control.deadline = control.started + _RULE_SHARE * (deadline - control.started)
        solution = _robust(problem, uncertainty, control, options)
        control.deadline = deadline
    if solution.status in (Status.INFEASIBLE, Status.UNBOUNDED):
        from momentlp.diagnosis import with_diagnosis

        solution = with_diagnosis(solution, control, options.rule if robust else None)
    elif needs_gap and solution.x is not None:
        from momentlp.robust.gap import with_gap

        solution = with_gap(solution, control)
    solution.timings.update(control.timings, total=control.elapsed())
    return solution


def _refuse_robust_options(**given: bool) -> None:
    for name in filter(given.get, given):
        raise InputError(
            f"{name} is an option of the robust model, but a distribution selects the classical "
            "one. Pass distribution.moments(), or leave the option out."
        )


def _classical(
    problem: Problem, distribution: Distribution, control: Control, options: Options
) -> Solution:
    from momentlp.classical.solve import solve_classical

    method, solver = options.method, options.solver
    require_distribution(problem, distribution)
    _refuse_robust_options(
        rule=options.rule == "piecewise", printed=options.printed, gap=options.gap
    )
    require_choice("For the classical model, " + option("method"), method, _CLASSICAL_METHODS)
    if solver in _CONIC_SOLVERS:
        if method == "lshaped":
            raise InputError(
                option("solver", solver)
                + " needs "
                + option("method", "extensive")
                + "; 'lshaped' uses HiGHS."
            )
        _refuse_integers(problem, option("solver", solver), "Leave the solver out, to use HiGHS.")
        method = "extensive"
    outcome = solve_classical(problem, distribution, control, method=method, solver=solver)
    return to_solution(problem, distribution, outcome, control)


def _robust(problem: Problem, moments: Moments, control: Control, options: Options) -> Solution:
    rule, method, solver = options.rule, options.method, options.solver
    require_moments(problem, moments)
    require_choice(
        "For " + option("rule", rule) + ", " + option("method"), method, _ROBUST_METHODS[rule]
    )
    if options.printed and (rule != "linear" or moments.polytope is not None):
        raise InputError("printed=True is the paper's linear rule on a box; leave it out here.")
    if rule == "linear":
        outcome = _linear(problem, moments, control, options)
        return to_solution(problem, moments, outcome, control)

    _refuse_integers(
        problem,
        option("rule", rule),
        "Use " + option("rule", "linear") + ", or the classical model.",
    )
    if rule == "exact":
        from momentlp.robust.exact import solve_exact

        if solver is not None:
            raise InputError(
                option("rule", "exact") + " chooses its own solvers; leave the solver out."
            )
        return solve_exact(problem, moments, control)

    from momentlp.robust.piecewise import solve_piecewise

    if solver == "highs":
        raise InputError(
            "The piecewise rule is a conic program; use "
            + option("solver", "ecos")
            + " or 'clarabel'."
        )
    outcome = solve_piecewise(
        problem, moments, control, breakpoints=options.breakpoints, method=method, solver=solver
    )
    return to_solution(problem, moments, outcome, control)


def _linear(problem: Problem, moments: Moments, control: Control, options: Options) -> Outcome:
    method, solver, printed = options.method, options.solver, options.printed
    if method == "socp" or printed or solver in _CONIC_SOLVERS:
        if method == "lp" or solver == "highs":
            raise InputError(
                option("method", "socp")
                + Message(", printed=True", "")
                + " and the solvers 'ecos' and 'clarabel' go with (2.22); "
                + option("method", "lp")
                + " and "
                + option("solver", "highs")
                + " go with the LP. Choose from one group."
            )
        _refuse_integers(
            problem, "The conic route", "Use " + option("method", "auto") + ", with no solver."
        )
        method = "socp"
    if moments.polytope is not None:
        from momentlp.robust.polytope import solve_polytope

        return solve_polytope(problem, moments, control, method=method, solver=solver)
    if method == "socp":
        from momentlp.robust.conic import solve_conic

        return solve_conic(problem, moments, control, solver=solver, printed=printed)

    from momentlp.robust.linear import solve_linear

    return solve_linear(problem, moments, control, method)


def _refuse_integers(problem: Problem, route: str, cure: str) -> None:
    integer = problem._data.integer
    if integer.any():
        name = problem.x_names[integer.argmax()]
        raise InputError(route + f" cannot keep {name!r} an integer. " + cure)
