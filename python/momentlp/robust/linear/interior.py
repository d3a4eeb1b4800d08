"""The linear rule's whole LP by an interior point method, for a few cuts that hold most z.

The best rule then has a slope in nearly every z, so column generation saves nothing.
cpp/polytope/program.hpp describes the LP. The method proves nothing infeasible or unbounded.
"""

import math

import numpy as np

from momentlp._core import polytope as core
from momentlp.engine.run import Run, restore
from momentlp.engine.support import region_of, standardise_on_support
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats
from momentlp.model.extension import with_upper_bounds_as_rows
from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.runtime.memory import fits
from momentlp.tolerances import FEASIBILITY

# The dense system has a row for each bounded variable and cut, and its work grows like their cube.
_MOST_CUTS, _MOST_DENSE_ROWS = 4, 6000
# With a smaller LP, or a smaller share of z in the cuts, the simplex method is as fast.
_FEWEST_NONZEROS, _LEAST_SHARE = 1500, 0.2
_BYTES_PER_NONZERO = 250
# It ends once so many iterations have not halved its errors, or after so many failed checks.
_PATIENCE, _MOST_CHECKS = 15, 4
# The last iterations gain digits fast, so it aims inside tol.
_MARGIN = 2
# An iterate's violations shrink step by step, and a caller may check again in other units.
_MOST_VIOLATION = FEASIBILITY / 5


def solve_interior(
    run: Run, task: Task, control: Control, budget: tuple[Floats, float] | None = None
) -> None:
    """`task` is the run's own, perhaps with more x. Its support must not be flat.

    `budget` has the center and the budget of a `Support`, whose box is the task's.
    """
    data, moments, incumbent = with_upper_bounds_as_rows(task.data), task.moments, run.incumbent
    if not (budget or moments.polytope) or data.integer.any():
        return
    if data.rule_nonzeros < _FEWEST_NONZEROS or data.l > data.most_binding_rows:
        return
    standard = standardise_on_support(data, moments)
    lower, upper, cuts, room = region_of(moments, standard)
    dense_rows = (len(room) + bool(budget) + 1) * (data.k + data.l) + data.n + len(data.X_lower)
    needed = _BYTES_PER_NONZERO * (data.rule_nonzeros + len(data.A_z.values))
    if (
        len(room) + bool(budget) > _MOST_CUTS
        or dense_rows > _MOST_DENSE_ROWS
        or not fits(needed)
        or not (budget or np.mean(np.diff(cuts.indptr) > 0) >= _LEAST_SHARE)
    ):
        return
    center = standard.xi(budget[0] if budget else moments.mean)
    nodes = np.where(standard.radius > 0, [lower, center, upper], 0)
    usage = cuts.to_scipy().toarray()[:, None] * np.nan_to_num(nodes, posinf=1, neginf=-1)
    if budget:
        usage, room = np.r_[usage, [nodes != center]], np.r_[room, budget[1]]
    solver = core.solver(standard.data, nodes.ravel(), usage.ravel(), room)
    if solver is None or not fits(needed + solver.factor_bytes()):
        return

    incumbent.standard, credited, incumbent.method = run.standard, incumbent.method, "interior"
    unit, errors, checks = standard.cost_unit, [math.inf] * _PATIENCE, 0
    with run.control.phase("interior point"):
        while checks < _MOST_CHECKS and not incumbent.closed and not control.expired():
            cost, gap, violation, gain = solver.iterate(control)
            errors.append(min(errors[-1], gap + violation))
            stalled = not errors[-1] < errors[-1 - _PATIENCE] / 2
            close = incumbent.meet((cost - _MARGIN * gap) * unit, (cost + gain) * unit)
            # Under a high penalty, a violation too small for the check can still lower the cost.
            earned = not incumbent.refutes((cost + gain) * unit, cost * unit)
            if violation <= FEASIBILITY and earned and (close or stalled or control.expired()):
                incumbent.raise_bound(solver.bound() * unit)
                x, y, slopes = solver.decision()
                x, rule = restore(task, standard, x, y, Csc(*slopes))
                rule = rule._with(_problem=run.task.problem)
                x = x[: run.task.data.n]
                incumbent.offer(x, rule, least=incumbent.bound, most_violation=_MOST_VIOLATION)
                checks += 1
            if stalled or math.isinf(violation):
                break
    incumbent.method = credited
