"""The first solve of an LP on HiGHS, which has no basis to start from."""

import numpy as np
from numpy.typing import NDArray

from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus

# From both of these sizes, the interior-point method beats the simplex method.
_INTERIOR_ROWS, _INTERIOR_NONZEROS = 3000, 50_000
# A pivot costs time for every row, so independent parts are solved in groups of about this many.
_GROUP_ROWS, _FEWEST_GROUPS = 300, 5
# A row with more entries may be a linking row, such as a budget, if there are few of them.
_LINKING_ENTRIES, _MOST_LINKING_ROWS = 100, 50
_SAMPLED_SHARE = 0.1
_BASIC = 1


def run_cold(highs: Highs, lp: LinearProgram, control: Control) -> SolverStatus:
    """`highs` holds `lp`. Afterwards it has a basis, for the simplex method to go on from."""
    rows, nonzeros = len(lp.row_lower), len(lp.matrix.data)
    from_parts = rows >= _FEWEST_GROUPS * _GROUP_ROWS and _start_from_parts(highs, lp, control)
    if from_parts or rows <= _INTERIOR_ROWS or nonzeros <= _INTERIOR_NONZEROS:
        return highs.run(control)
    highs.set_options(solver="ipx")
    status = highs.run(control)
    highs.set_options(solver="simplex")
    return status


def _start_from_parts(highs: Highs, lp: LinearProgram, control: Control) -> bool:
    """If the LP is many parts under a few linking rows, join the parts' optimal bases.

    A sample of the parts prices the linking rows. A start needs no proof.
    """
    is_linking = np.bincount(lp.matrix.indices, minlength=len(lp.row_lower)) > _LINKING_ENTRIES
    linking = np.flatnonzero(is_linking).astype(np.int32)
    if len(linking) > _MOST_LINKING_ROWS or (groups := _groups(lp, is_linking)) is None:
        return False
    of_row, of_column = groups
    prices, last = np.zeros(len(is_linking)), of_column.max()
    if len(linking):
        rows, columns = (of <= _SAMPLED_SHARE * last for of in groups)
        share = np.where(is_linking, columns.mean(), 1)
        scaled = lp._replace(row_lower=share * lp.row_lower, row_upper=share * lp.row_upper)
        with Highs(_part(scaled, rows, columns)) as sample:
            if sample.run(control) is not SolverStatus.OPTIMAL:
                return False
            prices[rows] = sample.row_duals() * is_linking[rows]
    priced = lp._replace(cost=lp.cost - lp.matrix.transposed_times(prices))
    column_sides, row_sides = (np.full(len(of), _BASIC, np.int8) for of in (of_column, of_row))
    for group in range(last + 1):
        rows, columns = of_row == group, of_column == group
        with Highs(_part(priced, rows, columns)) as part:
            if part.run(control) is not SolverStatus.OPTIMAL:
                return False
            basis = part.basis()
        column_sides[columns], row_sides[rows] = basis.col_status, basis.row_status

    # With each priced row held at its limit, that basis is dual feasible, and the costs differ from
    # the true ones by a constant.
    lower, upper, price = lp.row_lower[linking], lp.row_upper[linking], prices[linking]
    every = np.arange(len(lp.cost), dtype=np.int32)
    highs.set_sides(column_sides, row_sides)
    if price.any():
        highs.set_costs(every, priced.cost)
        held = np.where(price < 0, upper, lower), np.where(price > 0, lower, upper)
        highs.set_row_bounds(linking, *held)
        highs.run(control)
        highs.set_costs(every, lp.cost)
        highs.set_row_bounds(linking, lower, upper)
    return True


def _groups(
    lp: LinearProgram, is_linking: NDArray[np.bool_]
) -> tuple[NDArray[np.intp], NDArray[np.intp]] | None:
    """The group of each row and column, with -1 for a linking row. Each is a fair sample."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    rows, columns = lp.matrix.shape
    own = lp.matrix.with_entries(~is_linking[lp.matrix.indices])
    edges = own.data, (own.indices, rows + own.entry_columns())
    _, part = connected_components(coo_array(edges, (rows + columns,) * 2), directed=False)
    if np.bincount(part[:rows]).max() * _FEWEST_GROUPS > rows:
        return None
    group = np.random.default_rng(0).permutation(part.max() + 1)[part] % (rows // _GROUP_ROWS)
    return np.where(is_linking, -1, group[:rows]), group[rows:]


def _part(lp: LinearProgram, rows: NDArray[np.bool_], columns: NDArray[np.bool_]) -> LinearProgram:
    at, of = np.flatnonzero(rows), np.flatnonzero(columns)
    matrix = Csc.from_scipy(lp.matrix.columns(of).to_scipy()[at])
    cost, lower, upper = (vector[of] for vector in (lp.cost, lp.lower, lp.upper))
    return LinearProgram(cost, lower, upper, matrix, lp.row_lower[at], lp.row_upper[at])
