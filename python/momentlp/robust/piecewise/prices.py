"""Shadow prices under the piecewise rule."""

import numpy as np

from momentlp.engine.prices import Rates, shift_rates
from momentlp.model.arrays import Floats
from momentlp.robust.piecewise.generation import Generation
from momentlp.tolerances import FEASIBILITY


def piecewise_prices(cones: Generation) -> Rates | None:
    """With the breakpoints held fixed.

    Where the cost bends at a mean that has no variance, it grows with the standard deviation, so
    the variance's price is infinite.
    """
    if cones.last is None:
        cones.solve()
    if (solved := cones.last) is None:
        return None
    pieces, kept = cones.pieces, cones.rows.kept
    data, moments, duals = pieces.task.data, pieces.task.moments, solved.duals
    standard, grid = pieces.standard, pieces.grid
    unit, moving = standard.cost_unit, standard.radius > 0
    per_z = 1 / np.where(moving, standard.radius, np.inf)

    rows = np.zeros(data.l)
    rows[kept] = duals.row[: kept.sum()]
    by_center = shift_rates(data, solved.x, -rows * unit / standard.row_unit)

    def of_end(node: np.ndarray) -> Floats:
        rate = duals.by_node[node] * unit * per_z + by_center * (grid.nodes[node] == 0)
        return np.where(moving & np.isfinite(grid.nodes[node]), rate, 0)

    by_variance = np.maximum(duals.by_variance, 0) * unit * per_z**2
    rates = data.d @ solved.rule.slopes
    bend = np.diff(rates, prepend=0) * standard.radius[pieces.piece_owner]
    at_mean = pieces.piece_left == moments.mean[pieces.piece_owner]
    bent = pieces.piece_owner[at_mean & (bend > FEASIBILITY * unit)]
    by_variance[bent[moments.variance[bent] == 0]] = np.inf
    return Rates(
        -duals.X_row * unit / standard.X_row_unit,
        np.where(moving, duals.by_mean * unit * per_z, by_center),
        by_variance,
        of_end(grid.starts[:-1]),
        of_end(grid.starts[1:] - 1),
    )
