"""Shadow prices of (2.4), from the master's duals."""

import numpy as np

from momentlp.engine.prices import Rates, shift_rates
from momentlp.engine.run import Run
from momentlp.robust.exact.master import Iterate, Master, Row
from momentlp.robust.exact.stage import rhs_slopes


def exact_prices(run: Run, master: Master, iterate: Iterate) -> Rates:
    """For an iterate that is optimal. Moving a z's mean and both its bounds only shifts b and A,
    so the mean's rate is that of the shift, less those of the bounds."""
    data, moments, standard = run.task.data, run.task.moments, run.standard
    rows = master.duals(Row.AT_THE_MEAN)
    lower, upper = master.support_prices(iterate)
    for piece, weight in zip(master.pieces, master.duals(Row.PIECE), strict=True):
        rows = rows + weight * piece.duals
    slopes = rhs_slopes(standard.data, iterate.x)
    for (piece, xi, is_direction), weight in zip(master.cuts, master.duals(Row.CUT), strict=True):
        if not is_direction:
            rows = rows + weight * piece.duals
            rate = weight * (piece.duals @ slopes)
            lower, upper = lower + rate * (xi < 0), upper + rate * (xi > 0)
    unit, radius = standard.cost_unit, np.where(standard.radius > 0, standard.radius, np.inf)
    shift = shift_rates(data, iterate.x * standard.x_unit, rows * unit / standard.row_unit)
    lower, upper = lower * unit / radius, upper * unit / radius
    # At a variance of zero the cost can grow like its square root, which has no rate.
    rateless = (
        (moments.variance == 0) & (moments.lower < moments.mean) & (moments.mean < moments.upper)
    )
    variance = np.where(rateless, np.nan, iterate.quadratic.V * unit / radius**2)
    X_rows = master.duals(Row.X) * unit / standard.X_row_unit
    return Rates(X_rows, shift - lower - upper, variance, lower, upper)
