"""Other units, for when the first ones hide the answer in a solver's tolerances."""

import numpy as np

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats

# Standard form keeps its smallest numbers above the first, unless most of the others are huge.
_SMALLEST, _CLEAR = 2.0**-12, 2.0**-4
_CLEAR_COST = 1e-2
# An answer that costs nothing must not magnify the costs without limit.
_LEAST_COST = 1e-3
# Even an answer of ordinary size is magnified this much, so that the retry differs.
_ZOOM = 16
_MOST_DOUBLINGS = 204


def magnified(standard: Standard, size: float, cost: float) -> Standard:
    """With the variables `size` times larger, and their costs `cost` times."""
    data = standard.data
    # An integer variable must keep the unit 1, so its columns grow instead.
    whole, whole_y = np.where(data.integer, size, 1), np.where(data.y_is_integer, size, 1)
    sized = "b", "X_lower", "X_upper"
    data = data._replace(
        c=cost * whole * data.c,
        d=cost * whole_y * data.d,
        d_z=data.d_z._replace(data=cost * whole_y[data.d_z.indices] * data.d_z.data),
        b_z=data.b_z._replace(data=size * data.b_z.data),
        x_lower=size / whole * data.x_lower,
        x_upper=size / whole * data.x_upper,
        y_lower=size / whole_y * data.y_lower,
        y_upper=size / whole_y * data.y_upper,
        D=data.D._replace(data=data.D.data * whole_y[data.D.entry_columns()]),
        D_z=data.D_z._replace(values=data.D_z.values * whole_y[data.D_z.columns]),
        A=data.A._replace(data=data.A.data * whole[data.A.entry_columns()]),
        X=data.X._replace(data=data.X.data * whole[data.X.entry_columns()]),
        A_z=data.A_z._replace(values=data.A_z.values * whole[data.A_z.columns]),
        **{name: size * getattr(data, name) for name in sized},
    )
    return standard._replace(
        data=data,
        x_unit=standard.x_unit * whole / size,
        y_unit=standard.y_unit * whole_y / size,
        row_unit=standard.row_unit / size,
        X_row_unit=standard.X_row_unit / size,
        cost_unit=standard.cost_unit / size / cost,
    )


def fitted_to_smallest(standard: Standard) -> Standard:
    """Units in which the smallest limit and cost are clear of the tolerances. Often the same."""
    data = standard.data
    rows = abs(data.b) + np.bincount(data.b_z.indices, abs(data.b_z.data), data.l)
    bounds = data.x_lower, data.x_upper, data.y_lower, data.y_upper, data.X_lower, data.X_upper
    size = _factor(_smallest(rows, *bounds), below=_SMALLEST, to=_CLEAR)
    costs = (
        np.where(data.integer, size, 1) * data.c,
        np.where(data.y_is_integer, size, 1) * data.d,
        data.d_z.data,
    )
    cost = _factor(_smallest(*costs), below=_SMALLEST, to=_CLEAR)
    return standard if size == cost == 1 else magnified(standard, size, cost)


def finer_units(standard: Standard, cost: float) -> Standard | None:
    """Units to try again in, if so small a cost may be made of numbers that were lost."""
    if _CLEAR_COST * standard.cost_unit <= abs(cost) < np.inf:
        return None
    finer = fitted_to_smallest(standard)
    return None if finer is standard else finer


def fitted_to_answer(standard: Standard, x: Floats, y: Floats) -> Standard:
    """Units in which an answer, given in the user's, and its cost are near `_ZOOM`."""
    data = standard.data
    values = abs(np.r_[x / standard.x_unit, y / standard.y_unit])
    largest = abs(np.r_[data.b_z.data, values[~np.r_[data.integer, data.y_is_integer]]])
    moves = float(largest.max(initial=0))
    size = _factor(moves, below=1, to=0.5)
    terms = size * values * abs(np.r_[data.c, data.d])
    up = _factor(max(terms.sum(), _LEAST_COST * size * moves), below=1, to=0.5)
    return magnified(standard, _ZOOM * size, _ZOOM * up)


def _factor(size: float, *, below: float, to: float) -> float:
    """The power of two that brings a size under `below` to [to, 2 * to), and otherwise 1."""
    return to * 2.0 ** min(1 - np.frexp(size)[1], _MOST_DOUBLINGS) if 0 < size < below else 1.0


def _smallest(*vectors: Floats) -> float:
    """The least size that is not 0, or 1 if that is less."""
    sizes = abs(np.concatenate(vectors))
    return float(sizes[sizes > 0].min(initial=1))
