"""An interior point method on the extensive form, which factors each scenario alone.

Cuts converge slowly where x has many entries. This takes a few dozen iterations whatever x is.
It proves nothing infeasible or unbounded: there it ends, and the L-shaped method takes over.
"""

import numpy as np

from momentlp._core import interior as core
from momentlp.classical.blocks import listed
from momentlp.classical.extensive.form import extensive_program
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.robust_bounds import offer_fallback
from momentlp.classical.lshaped.solve import solve_lshaped, verdicts
from momentlp.classical.recourse import cost_of
from momentlp.classical.support import Listed
from momentlp.engine.run import Run, restore_x
from momentlp.model.arrays import Floats
from momentlp.model.distributions import count_of
from momentlp.runtime.memory import fits
from momentlp.solvers.certificates import dual_bound, is_proven
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import FEASIBILITY, ZERO

# Multiplications in one factorisation of a scenario, and of the first stage.
_MOST_WORK, _MOST_FIRST_WORK = 2e8, 1e9
_MEMORY_MARGIN = 2
_MOST_ITERATIONS = 300
# It ends once so many iterations leave this share of its errors, or after so many failed checks.
_PATIENCE, _STALLED, _MOST_CHECKS = 20, 0.9, 4
# The last iterations gain digits fast, so it aims well inside tol.
_MARGIN = 20
# A start that takes more of a time limit leaves too few iterations, so the L-shaped method runs.
_START_SHARE = 0.2
# With time for only so many more iterations, it finds a first plan, then makes its iterate
# feasible, and if that has not worked, evaluates its x.
_PLAN_DUE, _CAUTION_DUE, _EVALUATION_DUE = 30, 9, 4
# Of the time that is then left: for the linear rule's plan, and for evaluating x.
_RULE_SHARE, _PASS_SHARE = 0.1, 0.8


def solve_interior(run: Run) -> None:
    task = run.task
    factors = task.factors
    count, data = count_of(factors), task.data
    if not data.n or not fits(count * 100 * (data.k + data.l + data.m)):
        return
    with run.control.phase("interior point"):
        support = Listed(*listed(data, factors))
        standard = run.standardise(support.center, support.radius)
        solver = core.solver(standard.data, _MOST_WORK, _MOST_FIRST_WORK)
        if not solver or not fits(_MEMORY_MARGIN * count * solver.bytes_per_scenario()):
            return
        in_time = _iterate(run, solver, support)
    if not in_time:
        del solver
        offer_fallback(run)
        run.incumbent.method = "lshaped"
        solve_lshaped(run, run.incumbent.x)


def _iterate(run: Run, solver: core.Solver, support: Listed) -> bool:
    """False if it stopped because the time is too short."""
    control, incumbent = run.control, run.incumbent
    floor = run.standard.cost_floor / run.standard.cost_unit
    start = control.inner(seconds=_START_SHARE * control.remaining())
    solver.start(support.xi, support.probabilities, start)
    if start.expired():
        _offer_plan(run, None)
        return False
    errors, checks = np.full((_MOST_ITERATIONS + _PATIENCE, 2), np.inf), 0
    seconds, cautious, planned, evaluated = 0.0, False, False, False
    for count in range(1, _MOST_ITERATIONS):
        begun = control.elapsed()
        cost, gap, violation = solver.iterate(cautious, control)
        seconds += control.elapsed() - begun
        if control.expired():  # Some scenarios have not taken the step.
            return True
        # Once no gap is left, what rounding leaves of the violation will not shrink.
        feasible = violation <= (FEASIBILITY if gap <= ZERO else ZERO)
        converged = feasible and control.gap_closed(cost - _MARGIN * gap, cost, floor)
        if converged or (cautious and violation <= FEASIBILITY):
            _offer_iterate(run, solver, support)
            checks, evaluated = checks + converged, True
        if incumbent.closed or checks == _MOST_CHECKS:
            return True
        errors[count + _PATIENCE] = violation, violation + gap
        if not (errors[count + _PATIENCE] < _STALLED * errors[count]).any():
            break
        pace = seconds / count
        if not planned and control.remaining() < _PLAN_DUE * pace:
            _offer_plan(run, None)
            planned = True
        if not evaluated and control.remaining() < _EVALUATION_DUE * pace:
            _offer_plan(run, solver.primal()[: run.task.data.n])
            evaluated = True
        cautious = cautious or control.remaining() < _CAUTION_DUE * pace
    if violation <= FEASIBILITY:
        _offer_iterate(run, solver, support)
    return True


def _offer_iterate(run: Run, solver: core.Solver, support: Listed) -> None:
    """The point and the duals are checked on the extensive form, as any solver's are."""
    standard, weights = run.standard, support.probabilities
    n, unit = standard.data.n, standard.cost_unit
    lp = extensive_program(standard.data, support.xi, weights)
    primal, duals = solver.primal().clip(lp.lower, lp.upper), solver.duals()
    for ends in (lp.lower, lp.upper):  # An interior point never quite reaches a bound.
        np.copyto(primal[:n], ends[:n], where=abs(primal[:n] - ends[:n]) <= ZERO)
    cost_units = np.r_[np.ones(n), weights.repeat(standard.data.k)]
    run.incumbent.raise_bound(dual_bound(lp, primal, duals, cost_units) * unit)
    if is_proven(lp, SolverStatus.OPTIMAL, primal):
        # Under a high penalty, even a slight violation is worth something.
        rows = lp.matrix.to_scipy() @ primal
        owed = abs(duals) @ abs(rows - rows.clip(lp.row_lower, lp.row_upper))
        x = restore_x(run.task, standard, primal[:n])
        run.incumbent.offer(x, cost=float(lp.cost @ primal + owed) * unit)


def _offer_plan(run: Run, near: Floats | None) -> None:
    """The true cost of an x near the iterate's, which may lie outside X, and Jensen's bound.

    With no iterate, the linear rule's plan.
    """
    standard, data = run.standard, run.standard.data
    with verdicts(run), Master(data, np.ones(1), run.control) as master:
        run.incumbent.raise_bound(master.bound(data.x_lower, data.x_upper) * standard.cost_unit)
        if near is not None:
            _offer_nearest(run, master, near.clip(data.x_lower, data.x_upper))
        else:
            offer_fallback(run, _RULE_SHARE)


def _offer_nearest(run: Run, master: Master, near: Floats) -> None:
    task, data = run.task, run.standard.data
    for radius in np.logspace(-6, 2, 17):
        box = np.maximum(near - radius, data.x_lower), np.minimum(near + radius, data.x_upper)
        if len(x := master.any_point(*box).x):
            x = restore_x(task, run.standard, x)
            control = run.control.inner(seconds=_PASS_SHARE * run.control.remaining())
            run.incumbent.offer(x, cost=cost_of(task, x, control))
            return
