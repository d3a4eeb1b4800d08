"""The moves of a row that can raise its cost.

The second-stage cost Q is convex in z, so at its worst each z[j] stays, or moves as far as it may.
A move can be left out if Q never rises along it, which an LP in the directions alone can tell.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from momentlp.ambiguity.wasserstein.ball import Wasserstein
from momentlp.engine.run import Run
from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.extension import along
from momentlp.model.variants import recession_bounds
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus
from momentlp.tolerances import ZERO


class Moves(NamedTuple):
    """Move s adds `steps[s]` to z[coordinates[s]], up to `lengths[i, s]` times from `starts[i]`.

    `budget` is the mean distance that the rows may go, or None if each may go all the way.
    Q rises by at most `slopes[s]` for each step, whatever x is.
    """

    starts: Floats
    probabilities: Floats
    budget: float | None
    coordinates: NDArray[np.intp]
    steps: Floats
    lengths: Floats
    slopes: Floats

    @property
    def endless(self) -> NDArray[np.bool_]:
        return np.asarray(np.isinf(self.lengths).any(axis=0))

    def only(self, chosen: NDArray[np.bool_]) -> "Moves":
        parts: Any = self.coordinates, self.steps, self.lengths, self.slopes
        return Moves(*self[:3], *(part[..., chosen] for part in parts))


def moves_of(run: Run) -> tuple[Moves, float]:
    """Also gives the steepest slope of the endless moves that do not depend on x. Only one of
    those is kept, as the rest can do no more harm."""
    ball, standard, control = run.task.known, run.standard, run.control
    assert isinstance(ball, Wasserstein)
    possible, ends = ball.probabilities > 0, ball.moments()
    z, probabilities = ball.z[possible], ball.probabilities[possible]
    moving = np.flatnonzero((ball.radius * ball.scale > 0) & (ends.lower < ends.upper))
    if not len(moving):
        return Moves(z, probabilities, None, moving, z[0, :0], z[:, :0], z[0, :0]), 0.0
    j = np.tile(moving, 2)
    steps = np.repeat([1, -1], len(moving)) * ball.scale[j]
    lengths = (np.r_[ends.upper[moving], ends.lower[moving]] - z[:, j]) / steps
    with _Recession(standard, j, steps, control) as recession:
        if ball.order > 1:
            lengths = lengths.clip(max=ball.radius)
            every = Moves(z, probabilities, None, j, steps, lengths, np.full(len(j), np.inf))
            return _from_a_corner(every, recession), 0.0
        slopes = np.array([recession.slope(s) for s in range(len(j))])
    moves = Moves(z, probabilities, ball.radius, j, steps, lengths, slopes)
    known = moves.endless & (slopes < np.inf) & (np.diff(standard.data.A_z.starts)[j] == 0)
    floor = float(slopes[known].max(initial=0))
    kept = (slopes > floor) & lengths.any(axis=0)
    kept[np.where(known, slopes, 0).argmax()] |= floor > 0
    return moves.only(kept), floor


def _from_a_corner(moves: Moves, recession: "_Recession") -> Moves:
    """Each row starts at a corner of its box. Where Q is monotone in a z, that is the worst end."""
    count = len(moves.steps) // 2
    rises = np.zeros(count, bool)
    falls = recession.loosens[:count] & ~recession.loosens[count:]
    for s in np.flatnonzero(~falls).tolist():
        rises[s] = recession.slope(count + s) == 0
        falls[s] = not rises[s] and recession.slope(s) == 0
    up, down = np.hsplit(moves.lengths, 2)
    starts = moves.starts.copy()
    starts[:, moves.coordinates[:count]] += np.where(rises, up, -down) * moves.steps[:count]
    across = moves._replace(starts=starts, lengths=np.tile(up + down, 2))
    return across.only(np.r_[~rises & ~falls, np.zeros(count, bool)])


class _Recession:
    """The second stage far along each move, where only the directions of y count."""

    def __init__(
        self, standard: Standard, coordinates: NDArray[np.intp], steps: Floats, control: Control
    ) -> None:
        self._data = data = standard.data
        self._control = control
        self._highs: Highs | None = None
        self._units = standard.cost_unit * abs(steps) / standard.radius[coordinates]
        self._b_z, self._A_z = b_z, A_z = along(data, coordinates, np.sign(steps))
        # The moves that only give the rows more room.
        room = -A_z.values * data.sense[A_z.rows]
        x_lower, x_upper = data.x_lower[A_z.columns], data.x_upper[A_z.columns]
        through_A = ((room > 0) & (x_lower >= 0)) | ((room < 0) & (x_upper <= 0))
        self.loosens = np.ones(len(steps), bool)
        self.loosens[b_z.entry_columns()[b_z.data * data.sense[b_z.indices] <= 0]] = False
        self.loosens[A_z.owners()[~through_A]] = False

    def __enter__(self) -> "_Recession":
        return self

    def __exit__(self, *failure: object) -> None:
        if self._highs is not None:
            self._highs.__exit__(*failure)

    def slope(self, s: int) -> float:
        """At least 0. Where z multiplies x, each x adds the most that it can within its bounds."""
        if self.loosens[s]:
            return 0.0
        data, (_, starts, rows, values) = self._data, self._b_z
        total = self._rate(rows[starts[s] : starts[s + 1]], values[starts[s] : starts[s + 1]])
        terms, at = self._A_z, slice(*self._A_z.starts[s : s + 2])
        rows, columns, values = terms.rows[at], terms.columns[at], terms.values[at]
        for i in set(columns.tolist()):
            own, most = columns == i, 0.0
            for sign, end in (-1, data.x_upper[i]), (1, -data.x_lower[i]):
                if end > 0 and (rate := self._rate(rows[own], sign * values[own])):
                    most = max(most, end * rate)
            total += most
        return float(total * self._units[s])

    def _rate(self, rows: Ints, change: Floats) -> float:
        """How fast Q can rise as these right-hand sides change. Infinite if that is not known."""
        data = self._data
        if not len(rows):
            return 0.0
        zeros, size = np.zeros(data.l), abs(change).max()
        if self._highs is None:
            bounds = recession_bounds(data.y_lower), recession_bounds(data.y_upper)
            self._highs = Highs(LinearProgram(data.d, *bounds, data.D, *data.row_bounds(zeros)))
        changed = data._replace(sense=data.sense[rows])
        self._highs.set_row_bounds(rows, *changed.row_bounds(change / size))
        solved = self._highs.run(self._control) is SolverStatus.OPTIMAL
        rate = self._highs.objective() if solved else math.inf
        self._highs.set_row_bounds(rows, *changed.row_bounds(zeros[rows]))
        return rate * size if rate > ZERO * _least_cost(data) else 0.0


def _least_cost(data: ProblemData) -> float:
    return float(abs(data.d[data.d != 0]).min(initial=1))
