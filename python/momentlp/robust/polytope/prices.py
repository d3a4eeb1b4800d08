"""Shadow prices under the linear rule on a polytope."""

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.prices import Rates, shift_rates
from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.data import EQUAL
from momentlp.robust.conic.assembly import Assembled
from momentlp.robust.conic.coordinates import FreeCoordinates


def polytope_prices(
    run: Run,
    free: FreeCoordinates,
    form: Assembled,
    kept: NDArray[np.bool_],
    primal: Floats,
    duals: Floats,
) -> Rates:
    """A mean that cannot move without leaving the polytope has the rate NaN."""
    data, family, standard, moments = free.data, free.family, run.standard, run.task.moments
    assert moments.polytope is not None
    unit, moving = standard.cost_unit, standard.radius > 0
    per_z = unit / np.where(moving, standard.radius, np.inf)

    # cpp/conic/linear_form_writer.cpp gives the order of the rows.
    sides = _sides(data.y_lower, data.y_upper).sum() + (data.sense[kept] != EQUAL).sum()
    of_G, of_A = np.split(duals, [form.program.linear - form.signs])

    def by_multiplier(name: str, count: int) -> Floats:
        return primal[form.variables[name]].reshape(count, sides) @ -of_G[:sides]

    by_end = np.zeros((2, data.m))
    for at, (name, end, sign) in enumerate((("s", family.lower, -1), ("t", family.upper, 1))):
        limited = form.moving[np.isfinite(end[form.moving])]
        # A far end's multiplier is stored times the distance to that end.
        distance = np.where(abs(end[limited]) > 100, abs(end[limited]), 1)
        by_end[at, limited] = sign * by_multiplier(name, len(limited)) / distance
    owner, signs = free.ends
    by_cut = by_multiplier("w", len(family.g))[len(family.g) - len(owner) :]
    by_end[(signs > 0) * 1, owner] = signs * by_cut

    X_rows, X_side = _sides(data.X_lower, data.X_upper).nonzero()
    by_X = np.zeros(len(data.X_lower))
    np.add.at(by_X, X_rows, (2 * X_side - 1) * of_G[sides : sides + len(X_rows)])
    equal = data.X_lower == data.X_upper
    last = len(of_A) - np.count_nonzero(data.x_lower == data.x_upper)
    last -= np.isin(data.hidden.entry_columns(), form.moving).sum()
    by_X[equal] = of_A[last - equal.sum() : last]

    x, _, slopes = form.decision(data, primal)
    rows = np.zeros(data.l)
    rows[kept] = of_A[: kept.sum()] * unit / standard.row_unit[kept]
    whole_move = shift_rates(run.task.data, x * standard.x_unit, rows)
    by_mean = np.where(moving, slopes.transposed_times(data.d) * per_z, whole_move)
    in_a_cut = np.diff(moments.polytope[0].indptr) > 0
    by_mean[free.tied | (in_a_cut & ~moving)] = np.nan
    return Rates(by_X * unit / standard.X_row_unit, by_mean, np.zeros(data.m), *(by_end * per_z))


def _sides(lower: Floats, upper: Floats) -> np.ndarray:
    return np.isfinite(np.c_[lower, upper]) & (lower < upper)[:, None]
