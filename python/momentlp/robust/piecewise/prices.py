"""Shadow prices under the piecewise rule."""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule
from momentlp.model.problem import Problem
from momentlp.model.solution import Status
from momentlp.robust.linear.prices import linear_prices
from momentlp.robust.piecewise.breakpoints import Breakpoints
from momentlp.robust.piecewise.grid import Frame
from momentlp.robust.piecewise.solve import solve_in_frame
from momentlp.robust.rates import Rates, shift_rates
from momentlp.runtime.control import Control

_STRAIGHT = 1e-7


def piecewise_prices(
    problem: Problem, moments: Moments, control: Control, rule: PiecewiseRule
) -> Rates | None:
    """With the breakpoints held fixed. None where the solve does not reach an optimum.

    Where the cost bends at a mean that has no variance, it grows with the standard deviation, so
    the variance's price is infinite.
    """
    frame = Frame(problem, moments, Breakpoints(rule._starts, rule._points))
    if not frame.bends.any():
        return linear_prices(problem, moments, control)
    outcome, generation = solve_in_frame(frame, control.inner())
    if outcome.status is not Status.OPTIMAL or generation is None or generation.last is None:
        return None
    candidate, duals, _ = generation.last
    data, standard, grid = problem._data, frame.standard, frame.grid
    unit, moving = standard.cost_unit, standard.radius > 0
    per_z = 1 / np.where(moving, standard.radius, np.inf)

    rows = np.zeros(data.l)
    rows[generation.kept] = duals.row
    by_center = shift_rates(data, candidate.x, -rows * unit / standard.row_unit)

    def of_end(node: np.ndarray) -> Floats:
        rate = duals.by_node[node] * unit * per_z + by_center * (grid.nodes[node] == 0)
        return np.where(moving & np.isfinite(grid.nodes[node]), rate, 0)

    by_variance = np.maximum(duals.by_variance, 0) * unit * per_z**2
    rates = data.d @ candidate.rule.slopes
    bend = np.diff(rates, prepend=0) * standard.radius[frame.piece_owner]
    at_mean = frame.piece_left == moments.mean[frame.piece_owner]
    bent = frame.piece_owner[at_mean & (bend > _STRAIGHT * unit)]
    by_variance[bent[moments.variance[bent] == 0]] = np.inf
    return Rates(
        -duals.X_row * unit / standard.X_row_unit,
        np.where(moving, duals.by_mean * unit * per_z, by_center),
        by_variance,
        of_end(grid.starts[:-1]),
        of_end(grid.starts[1:] - 1),
    )
