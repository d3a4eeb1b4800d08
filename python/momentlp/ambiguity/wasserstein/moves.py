"""The moves of a row that can raise its cost.

The second-stage cost Q is convex in z, so at its worst each z[j] stays, or moves as far as it may.
A move can be left out if Q never rises along it, which an LP in the directions alone can tell.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.ambiguity.wasserstein.ball import Wasserstein
from momentlp.engine.run import Run
from momentlp.model.arrays import Floats, Ints
from momentlp.model.extension import along
from momentlp.model.variants import recession_bounds
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import TINY, ZERO


class Moves(NamedTuple):
    """Move s adds `steps[s]` to z[coordinates[s]], up to `lengths[i, s]` times from `starts[i]`.

    `budget` is the mean distance that the rows may go, or None if each may go all the way.
    Q rises by at most `slopes[s]` for each step, whatever x is. `floor` is the steepest slope of
    the endless moves that do not depend on x, which the price of distance must reach.
    """

    starts: Floats
    probabilities: Floats
    budget: float | None
    coordinates: NDArray[np.intp]
    steps: Floats
    lengths: Floats
    slopes: Floats
    floor: float = 0.0

    @property
    def endless(self) -> NDArray[np.bool_]:
        return np.asarray(np.isinf(self.lengths).any(axis=0))

    def only(self, chosen: NDArray[np.bool_]) -> "Moves":
        names = "coordinates", "steps", "lengths", "slopes"
        return self._replace(**{name: getattr(self, name)[..., chosen] for name in names})


def moves_of(run: Run) -> Moves:
    ball = run.task.known
    assert isinstance(ball, Wasserstein)
    possible, ends = ball.probabilities > 0, ball.moments()
    z, probabilities = ball.z[possible], ball.probabilities[possible]
    moving = np.flatnonzero((ball.radius * ball.scale > 0) & (ends.lower < ends.upper))
    j = np.tile(moving, 2)
    steps = np.repeat([1, -1], len(moving)) * ball.scale[j]
    lengths = (np.r_[ends.upper[moving], ends.lower[moving]] - z[:, j]) / steps
    slopes = _slopes(run, j, steps, only_signs=ball.order > 1)
    if ball.order > 1:
        # Each row starts at a corner of its box. Where Q is monotone in a z, that is the worst end.
        (falls, rises), (up, down) = (
            np.split(slopes == 0, 2),
            np.hsplit(lengths.clip(max=ball.radius), 2),
        )
        z[:, moving] += np.where(rises, up, -down) * ball.scale[moving]
        across = Moves(
            z,
            probabilities,
            None,
            moving,
            ball.scale[moving],
            up + down,
            np.full(len(moving), np.inf),
        )
        return across.only(~rises & ~falls)
    moves = Moves(z, probabilities, ball.radius, j, steps, lengths, slopes)
    known = moves.endless & (slopes < np.inf) & (np.diff(run.standard.data.A_z.starts)[j] == 0)
    floor = float(slopes[known].max(initial=0))
    kept = (slopes > floor) & lengths.any(axis=0)
    if floor:  # One move with that slope is kept, as the rest can do no more harm.
        kept[np.where(known, slopes, 0).argmax()] = True
    return moves._replace(floor=floor).only(kept)


def _slopes(run: Run, j: NDArray[np.intp], steps: Floats, *, only_signs: bool) -> Floats:
    """At least 0, from the second stage far along each move, where only the directions of y count.

    The moves down follow the moves up. With `only_signs`, one slope of 0 is enough for a z.
    """
    standard, data = run.standard, run.standard.data
    b_z, A_z = along(data, j, steps / standard.radius[j])
    # A move that only gives the rows more room needs no LP.
    room = -A_z.values * data.sense[A_z.rows]
    x_lower, x_upper = data.x_lower[A_z.columns], data.x_upper[A_z.columns]
    through_A = ((room > 0) & (x_lower >= 0)) | ((room < 0) & (x_upper <= 0))
    slopes = np.zeros(len(j))
    slopes[b_z.entry_columns()[b_z.data * data.sense[b_z.indices] <= 0]] = np.inf
    slopes[A_z.owners()[~through_A]] = np.inf
    asked = np.minimum(slopes, np.roll(slopes, len(j) // 2)) if only_signs else slopes
    least_rate = ZERO * abs(data.d[data.d != 0]).min(initial=1)

    def rate(rows: Ints, change: Floats) -> float:
        """How fast Q can rise as these right-hand sides change. Infinite if that is not known."""
        size = abs(change).max(initial=TINY)
        rhs = np.bincount(rows, change / size, data.l).astype(float)
        highs.set_row_bounds(np.arange(data.l, dtype=np.int32), *data.row_bounds(rhs))
        found = highs.objective() if highs.run(run.control) is SolverStatus.OPTIMAL else np.inf
        return found * size if found > least_rate else 0.0

    directions = recession_bounds(data.y_lower), recession_bounds(data.y_upper)
    with Highs(LinearProgram(data.d, *directions, data.D, *data.row_bounds(data.b))) as highs:
        for s in np.flatnonzero(asked):
            in_b, in_A = slice(*b_z.indptr[s : s + 2]), np.arange(*A_z.starts[s : s + 2])
            slopes[s] = rate(b_z.indices[in_b], b_z.data[in_b])
            # Where z multiplies x, each x adds the most that it can within its bounds.
            for i in np.unique(A_z.columns[in_A]):
                at, most = in_A[A_z.columns[in_A] == i], 0.0
                for sign, end in (-1, data.x_upper[i]), (1, -data.x_lower[i]):
                    if end > 0 and (own := rate(A_z.rows[at], sign * A_z.values[at])):
                        most = max(most, end * own)
                slopes[s] += most
    return slopes * standard.cost_unit
