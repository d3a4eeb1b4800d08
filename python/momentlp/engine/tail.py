"""Where the mean of z can lie within the tail of a distribution, which sets a linear rule's risk.

Let the tail have the probability p, and let its mean lie u from the mean of z. The rest then has
its mean at -u p / (1 - p). Both must be in the support, and the two points alone give z[j] the
variance u[j]^2 p / (1 - p). So the worst CVaR of the cost a'z is a'mean plus the largest a'u.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from momentlp.engine.standard import Standard
from momentlp.engine.support import cuts_of, region_of_shifts
from momentlp.model.arrays import Floats
from momentlp.model.covariance import square_root
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.model.risk import Risk, tail_and_weight
from momentlp.model.rules import LinearRule
from momentlp.runtime.control import Control
from momentlp.solvers.cone import solve_cone, solver_order
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import NOTHING, ConeProgram, SolverStatus
from momentlp.tolerances import FEASIBILITY, TINY, ZERO


class Tail(NamedTuple):
    """The shifts u with rows u <= room, times the risk's weight. Room may be infinite.

    The rows are each z's rise, each z's fall, and then the polytope's on either side. `limits` has
    what the tail's support, the rest's support and the variance each allow: room is their least.
    Under a covariance, u is also `axes` times a vector of length at most 1.
    """

    rows: Any  # A SciPy CSR array.
    limits: Floats
    axes: Floats | None = None

    @property
    def room(self) -> Floats:
        return self.limits.min(axis=0)

    def premium(
        self, data: ProblemData, standard: Standard, rule: LinearRule, control: Control
    ) -> float:
        """What the risk adds to the rule's mean cost."""
        rates = rule._slopes.transposed_times(data.d)
        rise, fall, cuts = np.split(self.room, [data.m, 2 * data.m])
        if self.axes is not None:
            return self._on_ellipsoid(self.axes, rates, control)
        terms = rule._slopes.absolute().transposed_times(abs(data.d))
        unit = np.where(standard.radius > 0, standard.radius, 1)
        # Toward an end that is not there, a rate that is rounding counts as level.
        level = abs(rates) <= FEASIBILITY * terms + ZERO * standard.cost_floor / unit
        rates = np.where(level & np.isinf(np.where(rates > 0, rise, fall)), 0, rates)
        on_box = float(abs(rates) @ np.where(rates > 0, rise, np.where(rates < 0, fall, 0)))
        if not len(cuts) or not on_box > 0:
            return on_box
        region = region_of_shifts(-fall, rise, (self.rows[2 * data.m :], cuts), standard)
        scale = abs(rates * unit).max()
        lp = region.program()._replace(cost=-rates * unit / scale)
        return min(on_box, float(-solve_linear_program(lp, control).bound * scale))

    def _on_ellipsoid(self, axes: Floats, rates: Floats, control: Control) -> float:
        """Any prices p >= 0 on the rows prove  room'p + |axes'(rates - rows'p)|."""
        gains, rows = rates @ axes, self.rows @ axes
        scale, reach = float(np.linalg.norm(gains)), np.linalg.norm(rows, axis=1)
        cuts = reach > self.room
        rows, room = rows[cuts] / reach[cuts, None], self.room[cuts] / reach[cuts]
        direction = gains / max(scale, TINY)
        # Few rows bind, so each comes in only when the worst shift so far breaks it.
        kept, shift, best = np.zeros(len(room), bool), direction, 1.0
        while (broken := ~kept & (rows @ shift > room + ZERO)).any():
            kept |= broken
            found = _priced(direction, rows[kept], room[kept], control)
            if found is None:
                break
            best, shift = min(best, found[0]), found[1]
        return scale * best


def _priced(
    gains: Floats, rows: Floats, room: Floats, control: Control
) -> tuple[float, Floats] | None:
    """A bound on gains'u over the unit ball with rows u <= room, and a u that is near the best."""
    from momentlp.solvers.norm import plus_norm

    basis = np.linalg.qr(np.c_[gains, rows.T])[0]  # No other direction matters.
    signs, none = Csc.from_dense(-np.eye(len(room))), Csc.zeros(0, len(room))
    program = ConeProgram(room, signs, 0 * room, len(room), none, NOTHING)
    for solver in solver_order(None):
        found = solve_cone(plus_norm(program, -(rows @ basis).T, gains @ basis), control, solver)
        if found.status is SolverStatus.OPTIMAL:
            p = found.primal[: len(room)].clip(0)
            return float(room @ p + np.linalg.norm(gains - p @ rows)), -basis @ found.equality_duals
    return None


def tail_of(moments: Moments, risk: Risk) -> Tail:
    """For the worst case, that is the whole support."""
    from scipy import sparse

    tail, weight = tail_and_weight(risk)
    up, down = moments.upper - moments.mean, moments.mean - moments.lower
    identity = sparse.eye_array(len(up))
    M, room = cuts_of(moments) if moments.polytope else (sparse.csr_array((0, len(up))), up[:0])
    rows = sparse.csr_array(sparse.vstack([identity, -identity, M, -M]))
    free = np.full(len(room), np.inf)
    limits = np.full((3, rows.shape[0]), np.inf if weight else 0.0)
    if weight:
        limits[0] = weight * np.r_[up, down, room, free]
    if weight and tail:
        odds = (1 - tail) / tail
        limits[1] = weight * odds * np.r_[down, up, free, room]
        if moments.covariance is not None and len(up) > 1:
            return Tail(rows, limits, weight * math.sqrt(odds) * square_root(moments.covariance))
        limits[2] = weight * math.sqrt(odds) * np.r_[moments.std, moments.std, free, free]
    return Tail(rows, limits)
