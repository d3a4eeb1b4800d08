"""Solve the extensive form, and check the answer."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from momentlp.classical.blocks import count_of, listed, possible_factors
from momentlp.classical.extensive.backends import Answer, solve_program
from momentlp.classical.extensive.check import bound_terms, rows_hold
from momentlp.classical.extensive.form import extensive_program, require_room
from momentlp.classical.extensive.units import lifted, standard_for
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError, require_choice
from momentlp.model.problem import Problem
from momentlp.model.solution import Status
from momentlp.robust.check import check_first_stage
from momentlp.runtime.control import FEASIBILITY_TOL, Control
from momentlp.runtime.outcome import Outcome
from momentlp.runtime.standard import Standard
from momentlp.solvers.highs import VERDICTS, LinearProgram, LpStatus

_METHOD = "extensive"
# A solver's working memory, in copies of the form.
_SOLVER_COPIES = 15
# A scenario with less weight than this has costs too near the solver's tolerance to trust its y.
_LIGHT = 1e-3
_HEAVIEST = 1e3
_RETRY_HEAVIEST = 1e6
_GRACE_SECONDS = 0.5
_TALL_ROWS = 3000
_CLEAR_COST = 1e-2


def solve_extensive(
    problem: Problem, distribution: Distribution, control: Control, *, solver: str | None = None
) -> Outcome:
    data, solver = problem._data, solver or "highs"
    require_choice("solver", solver, ("highs", "ecos", "clarabel"))
    if solver != "highs" and data.integer.any():
        raise InputError(f"solver is {solver!r}, which has no integer variables; use 'highs'.")
    factors = possible_factors(distribution)
    require_room(data, count_of(factors), _SOLVER_COPIES)
    outcome = solve_listed(data, *listed(data, factors), control, solver)
    if outcome.x is None:
        return outcome
    from momentlp.classical.recourse import BestRecourse

    control.report(outcome.bound, outcome.cost)
    return outcome._replace(rule=BestRecourse(problem, outcome.x))


def solve_listed(
    data: ProblemData, z: Floats, probabilities: Floats, control: Control, solver: str = "highs"
) -> Outcome:
    """The outcome has no rule."""
    standard = standard_for(data, z, probabilities)
    outcome = _best_attempt(_Extensive(data, standard, z, probabilities, solver), control)
    clear = outcome.x is not None and abs(outcome.cost) >= _CLEAR_COST * standard.cost_unit
    if not clear and (finer := lifted(standard)):
        # The answer may lie among numbers that both the solver and the check took for noise.
        return _best_attempt(_Extensive(data, finer, z, probabilities, solver), control)
    return outcome


def _best_attempt(model: "_Extensive", control: Control) -> Outcome:
    best = Outcome(Status.FAILED, _METHOD)
    for scale, options in model.attempts():
        outcome = model.solve(scale, options, control)
        if outcome.status == Status.OPTIMAL:
            return outcome
        if outcome.status == Status.TIME_LIMIT:
            return (outcome if best.x is None else best)._replace(status=Status.TIME_LIMIT)
        if best.x is None or outcome.x is not None or outcome.status == Status.UNBOUNDED:
            best = outcome
        if best.status in (Status.INFEASIBLE, Status.UNBOUNDED):
            break
    return best


class _Extensive:
    def __init__(
        self, data: ProblemData, standard: Standard, z: Floats, probabilities: Floats, solver: str
    ) -> None:
        self._data, self._z, self._probabilities, self._solver = data, z, probabilities, solver
        self._standard, self._xi = standard, standard.xi(z)

    def attempts(self) -> Iterator[tuple[float, dict[str, Any]]]:
        """Factors on the objective, each with HiGHS options, in the order to try them."""
        data, probabilities, solver = self._data, self._probabilities, self._solver
        lightest, heaviest = max(probabilities.min(), 1e-300), probabilities.max()
        scale = min(1 / lightest, _HEAVIEST / heaviest)
        # Simplex is slow where the rows outnumber the columns.
        tall = (
            data.l > data.k and len(probabilities) * data.l > _TALL_ROWS and not data.integer.any()
        )
        yield scale, {"solver": "ipx"} if tall else {}
        tight = {"primal_feasibility_tolerance": 1e-10, "dual_feasibility_tolerance": 1e-10}
        yield 1 / heaviest if solver == "highs" else 1.0, {"presolve": "off", **tight}
        if scale * lightest < _LIGHT:
            yield _RETRY_HEAVIEST / heaviest, {}

    def solve(self, scale: float, options: dict[str, Any], control: Control) -> Outcome:
        standard, weights = self._standard, scale * self._probabilities
        with control.phase("building"):
            lp = extensive_program(
                standard.data._replace(c=scale * standard.data.c), self._xi, weights
            )
        with control.phase("solving"):
            answer = solve_program(lp, control, self._solver, options)
        unit = standard.cost_unit / scale
        if answer.v is None:
            status = VERDICTS.get(answer.status, Status.FAILED)
            return Outcome(status, _METHOD, bound=answer.bound * unit)
        with control.phase("checking"):
            v = np.where(np.asarray(lp.integer), answer.v.round(), answer.v).clip(
                lp.lower, lp.upper
            )
            # Branch and bound's y need not be the best for its x.
            doubtful = np.flatnonzero((weights < _LIGHT) | (answer.duals is None))
            again = self._recourse(v, doubtful, control)
            if again.status == LpStatus.UNBOUNDED:
                return Outcome(Status.UNBOUNDED, _METHOD)
            if again.v is not None:
                self._y(v)[doubtful] = self._y(again.v)
                v = v.clip(lp.lower, lp.upper)
            cost = self._checked_cost(v)
            bound = answer.bound
            if answer.duals is not None:
                bound = self._bound(lp, v, answer.duals, weights, doubtful, again)
        return self._outcome(answer.status, v, cost, bound * unit, control)

    def _outcome(
        self, ended: LpStatus, v: Floats, cost: float | None, bound: float, control: Control
    ) -> Outcome:
        late = ended == LpStatus.TIME_LIMIT
        if cost is None:
            return Outcome(Status.TIME_LIMIT if late else Status.FAILED, _METHOD)
        unit = self._standard.cost_floor()
        if bound > cost + max(control.tol, 1e-6) * max(abs(cost), unit):
            bound = -math.inf  # It is above a cost that we have checked, so it is no bound.
        status = Status.TIME_LIMIT if late else Status.FEASIBLE
        if control.gap_closed(bound, cost, unit):
            status = Status.OPTIMAL
        x = v[: self._data.n] * self._standard.x_unit
        return Outcome(status, _METHOD, x, cost=cost, bound=min(bound, cost))

    def _y(self, v: Floats) -> Floats:
        """A view of v, with a row for each scenario."""
        return v[self._data.n :].reshape(-1, max(self._data.k, 1))

    def _recourse(self, v: Floats, scenarios: Any, control: Control) -> Answer:
        """The best y for v's x in some scenarios, each with the weight 1."""
        if not len(scenarios) or not self._data.k:
            return Answer(LpStatus.OPTIMAL)
        data, x = self._standard.data, v[: self._data.n]
        free = np.full(len(data.X_lower), np.inf)
        held = data._replace(x_lower=x, x_upper=x, X_lower=-free, X_upper=free)
        lp = extensive_program(held, self._xi[scenarios], np.ones(len(scenarios)))
        if control.remaining() < _GRACE_SECONDS:
            control = Control(control.tol, _GRACE_SECONDS, 1)
        return solve_program(lp._replace(integer=None), control, "highs", {})

    def _checked_cost(self, v: Floats) -> float | None:
        """From the problem's own numbers, or None if v breaks a constraint."""
        standard, count = self._standard, len(self._z)
        v = v * np.r_[standard.x_unit, np.tile(standard.y_unit, count)]
        lp = extensive_program(self._data, self._z, self._probabilities)
        row_unit = np.r_[
            np.full(len(standard.X_row_unit), np.inf), np.tile(standard.row_unit, count)
        ]
        in_X = check_first_stage(self._data, standard, v[: self._data.n]) <= FEASIBILITY_TOL
        return float(lp.cost @ v) if in_X and rows_hold(lp, v, row_unit) else None

    def _bound(
        self,
        lp: LinearProgram,
        v: Floats,
        duals: Floats,
        weights: Floats,
        doubtful: Any,
        again: Answer,
    ) -> float:
        """Where a light scenario's duals prove nothing, those of its own solve replace them."""
        data = self._data
        cost_unit = np.r_[np.full(data.n, weights.sum()), weights.repeat(data.k)]
        of_rows, terms = bound_terms(lp, v, duals, cost_unit)
        if again.duals is not None and np.isinf(terms).any():
            unproven = np.isinf(self._y(terms)[doubtful]).any(axis=1)
            first, replaced = len(data.X_lower), doubtful[unproven]
            theirs = again.duals[first:].reshape(len(doubtful), data.l)[unproven]
            duals[first:].reshape(len(weights), data.l)[replaced] = weights[replaced, None] * theirs
            of_rows, terms = bound_terms(lp, v, duals, cost_unit)
        return of_rows + float(terms.sum())
