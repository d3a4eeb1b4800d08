"""Check a linear rule over a polytope, by an LP for each constraint that the box does not clear."""

import numpy as np
from scipy import sparse

from momentlp._core.rule import check_first_stage
from momentlp.engine.standard import Standard
from momentlp.engine.support import Region, region_of
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.moments import Moments
from momentlp.model.rules import LinearRule
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import FEASIBILITY, NOISE_FLOORS, ZERO


def check_on_polytope(
    data: ProblemData,
    standard: Standard,
    moments: Moments,
    x: Floats,
    rule: LinearRule,
    control: Control,
) -> tuple[float, float, Floats]:
    """The fields of a `Check`. A constraint that cannot be settled in time counts as violated."""
    region, mean, terms = region_of(moments, standard), standard.center, data.A_z
    A, D, b_z, Y = data.A.to_scipy(), data.D.to_scipy(), data.b_z.to_scipy(), rule.slopes
    products, places = terms.values * x[terms.columns], (terms.rows, terms.owners())
    A_x, A_terms = (sparse.csc_array((v, places), b_z.shape) for v in (products, abs(products)))
    y, rhs = rule.intercept + Y @ mean, data.b + b_z @ mean
    spread = sparse.diags_array(standard.radius)

    # The rows, less their right-hand sides, and then y.
    value = np.r_[A @ x + A_x @ mean + D @ y - rhs, y]
    slopes = sparse.csr_array(sparse.vstack([D @ Y + A_x - b_z, Y]) @ spread)
    steepness = sparse.csr_array(
        sparse.vstack([abs(D) @ abs(Y) + A_terms + abs(b_z), abs(Y)]) @ spread
    )
    unit = np.r_[standard.row_unit, standard.y_unit]
    own = np.r_[abs(rhs) + abs(b_z) @ standard.radius, np.zeros(data.k)]
    floor = np.where(own > 0, own, np.inf).clip(*(share * unit for share in NOISE_FLOORS))
    size = floor + FEASIBILITY * np.r_[abs(b_z) @ abs(mean), abs(Y) @ abs(mean)]
    size[: data.l] += abs(A) @ abs(x) + A_terms @ abs(mean) + abs(D) @ abs(y) + abs(rhs)
    limits = np.hstack([data.row_bounds(0 * rhs), (data.y_lower, data.y_upper)])

    excess = np.full(len(value), -np.inf)
    with Highs(region.program()) as highs:
        for sign, limit in zip((-1, 1), limits, strict=True):
            at = np.flatnonzero(np.isfinite(limit))
            beyond, rates = sign * (value - limit)[at], sign * slopes[at]
            scale = size[at] + abs(limit[at])
            worst = (beyond + _rise_on_box(rates, region)) / scale
            for i in np.flatnonzero(~(worst <= ZERO)).tolist():
                rate, steep = _dense_row(rates, i), _dense_row(steepness, at[i])
                xi = _highest(highs, rate / (steep.max(initial=0) + floor[at[i]]), control)
                if xi is not None:
                    # What is large only at a far corner must not excuse a breach on the way there.
                    points = np.outer([0, 2 / abs(xi).max(initial=2), 1], xi)
                    worst[i] = np.max(
                        (beyond[i] + points @ rate) / (scale[i] + abs(points) @ steep)
                    )
            excess[at] = np.maximum(excess[at], np.where(np.isnan(worst), np.inf, worst))
    violation = max(check_first_stage(data, standard, x), excess.max(initial=0))
    return float(data.c @ x + data.d @ y), float(violation), excess[: data.l]


def _rise_on_box(rates: sparse.csr_array, region: Region) -> Floats:
    entries = rates.tocoo()
    ends = np.where(entries.data > 0, region.upper[entries.col], region.lower[entries.col])
    rises = entries.data * np.where(entries.data == 0, 0, ends)
    return np.asarray(np.bincount(entries.row, rises, rates.shape[0]), float)


def _dense_row(matrix: sparse.csr_array, row: int) -> Floats:
    entries, dense = slice(*matrix.indptr[row : row + 2]), np.zeros(matrix.shape[1])
    dense[matrix.indices[entries]] = matrix.data[entries]
    return dense


def _highest(highs: Highs, rate: Floats, control: Control) -> Floats | None:
    """Where rate'xi is highest. Along a ray of the polytope, a rate within tolerance is level."""
    if not np.isfinite(rate).all():
        return None
    highs.set_costs(np.arange(len(rate), dtype=np.int32), -rate)
    for tolerance in (ZERO, FEASIBILITY):
        highs.set_options(dual_feasibility_tolerance=tolerance)
        if highs.run(control) is SolverStatus.OPTIMAL:
            return highs.primal()
    return None
