"""The search for the worst z of a support, which is at a vertex since Q is convex.

In standard units, z = start + sum_s u_s * step_s, with 0 <= u <= 1 and cuts u <= room. Each step
moves one z: from the center to a bound if there is a budget, and else from bound to bound.
"""

import itertools
import math
from collections.abc import Iterator
from contextlib import suppress

import numpy as np
from scipy import sparse

from momentlp.ambiguity.points import Point, Trial
from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.support.worst_vertex import worst_vertex
from momentlp.classical.recourse import recourse_costs
from momentlp.engine.run import Run
from momentlp.engine.support import Region, region_of
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_MOST, ProblemData
from momentlp.model.extension import with_row
from momentlp.model.matrix import Csc
from momentlp.robust.exact.stage import NoAnswer, SecondStage, elastic, rhs_slopes
from momentlp.robust.exact.support import Polytope
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import SECOND_STAGE, ZERO

_RANDOM_STARTS = 12
_POINTS_PER_ROUND = 3
# So many vertices are tried one by one. Where some z has no feasible y, a MILP prunes little.
_FEW_VERTICES, _MOST_VERTICES = 50_000, 10**8
_ENTRIES_PER_SWEEP = 2**21


class VertexSearch:
    """All points are in one group."""

    probabilities, budget = np.ones(1), 0.0

    def __init__(self, run: Run) -> None:
        support, standard = run.task.known, run.standard
        assert isinstance(support, Support)
        self._run, self._budget, self._stage = run, support._budget, SecondStage(standard.data)
        region = region_of(support.moments(), standard)
        lower, upper, self._directions, self._complete = _finite_box(region)
        self._has_cuts = bool(len(region.room))
        self._start = lower if self._budget is None else standard.xi(support.center)
        steps = sparse.hstack([sparse.diags_array(end - self._start) for end in (lower, upper)])
        steps = Csc.from_scipy(steps)
        self._steps = steps.columns(np.flatnonzero(np.diff(steps.indptr))).to_scipy()
        cuts = region.cuts.to_scipy()
        cuts, room = cuts @ self._steps, region.room - cuts @ self._start
        ones = np.ones(self._steps.shape[1])
        if self._budget is not None:
            cuts, room = sparse.vstack([cuts, ones[None]]), np.r_[room, self._budget]
        self._region = Region(0 * ones, ones, Csc.from_scipy(cuts), room)
        self._polytope, self._rng = Polytope(self._region), np.random.default_rng(0)
        self._recent = [np.zeros(len(lower))]

    def first(self) -> list[Point]:
        radius = self._run.standard.radius
        return self._points(self._recent) + [Point(-1, ray * radius) for ray in self._directions]

    def nearby(self, trial: Trial, control: Control) -> list[Point]:
        """From the last points and at random, go to the vertex that the slopes favour."""
        standard, found = self._run.standard, {}
        self._stage.move(trial.x / standard.x_unit)
        slopes = self._rng.standard_normal((_RANDOM_STARTS, self._steps.shape[1]))
        slopes[::2] = abs(slopes[::2])
        with suppress(NoAnswer):
            for xi in [*self._recent, *(self._vertex(slope, control) for slope in slopes)]:
                height, xi = self._climb(xi, control)
                if height * standard.cost_unit > trial.levels[0]:
                    found[xi.tobytes()] = height, xi
        best = sorted(found.values(), key=lambda pair: -pair[0])[:_POINTS_PER_ROUND]
        return self._points([xi for _, xi in best])

    def anywhere(self, trial: Trial, control: Control) -> tuple[Floats, list[Point]]:
        if self._complete:
            with suppress(NoAnswer):
                bound, found = self._worst(trial, control)
                return np.array([bound]), self._points(found)
        return np.array([math.inf]), []

    def _worst(self, trial: Trial, control: Control) -> tuple[float, list[Floats]]:
        standard = self._run.standard
        data, x, unit = standard.data, trial.x / standard.x_unit, standard.cost_unit
        least, most = self._slope_ranges(self._stage, x, control)
        finite = np.isfinite(most - least).all()
        if not self._has_cuts:
            # A step that cannot raise Q is left out, and one that cannot lower it is free to take.
            taken = (least >= 0) & (self._budget is None)
            doubtful = np.flatnonzero((most > 0) & ~taken)
            budget = min(self._budget or math.inf, len(doubtful))
            limit = _FEW_VERTICES if finite else _MOST_VERTICES
            if _vertex_count(len(doubtful), budget) <= limit:
                start, steps = self._start + self._steps @ taken, self._steps[:, doubtful]
                return self._try_each(trial, start, steps, budget, control)
        if finite:
            bound, found = self._by_milp(data, x, least, most, control)
            return bound * unit, found
        # The least violation of the rows and of the level has finite slopes.
        data = with_row(data, np.zeros(data.n), data.d, AT_MOST)
        data = elastic(data._replace(b=np.r_[data.b[:-1], trial.levels / unit]))
        least, most = self._slope_ranges(SecondStage(data), x, control)
        bound, found = self._by_milp(data, x, least, most, control)
        return trial.levels[0] if bound <= SECOND_STAGE else math.inf, found

    def _by_milp(
        self, data: ProblemData, x: Floats, least: Floats, most: Floats, control: Control
    ) -> tuple[float, list[Floats]]:
        slopes, whole = rhs_slopes(data, x), not self._has_cuts and not (self._budget or 0) % 1
        data = data._replace(
            b=data.b - data.A.times(x) + slopes @ self._start,
            b_z=Csc.from_scipy(slopes @ self._steps),
        )
        bound, u = worst_vertex(data, self._region, least, most, control, whole=whole)
        return bound, [] if u is None else [self._start + self._steps @ u]

    def _try_each(
        self, trial: Trial, start: Floats, steps: sparse.csc_array, budget: float, control: Control
    ) -> tuple[float, list[Floats]]:
        run, highest = self._run, -math.inf
        for u in _vertices(steps.shape[1], budget, _ENTRIES_PER_SWEEP // (len(start) + 1) + 1):
            xi = start + u @ steps.T
            costs = recourse_costs(run.task.problem, trial.x, run.standard.z(xi), control)
            if np.isnan(costs).any():
                raise NoAnswer
            highest, worst = max(highest, costs.max()), np.argsort(-costs)[:_POINTS_PER_ROUND]
            if highest > trial.levels[0]:
                return math.inf, list(xi[worst[costs[worst] > trial.levels[0]]])
        return highest, []

    def _slope_ranges(self, stage: SecondStage, x: Floats, control: Control) -> Floats:
        """The least and the most that a whole step can add to Q."""
        stage.move(x)
        ranges = np.full((2, self._steps.shape[1]), [[-np.inf], [np.inf]])
        for s, (j, step) in enumerate(zip(self._steps.indices, self._steps.data, strict=True)):
            for end, sign in zip(ranges, (-1, 1), strict=True):
                if piece := stage.along(int(j), sign if step > 0 else -sign, control):
                    end[s] = piece.slope[j] * step
        return ranges

    def _climb(self, xi: Floats, control: Control) -> tuple[float, Floats]:
        while piece := self._stage.at(xi, control):
            vertex = self._vertex(piece.slope @ self._steps, control)
            if piece.slope @ (vertex - xi) <= ZERO:
                return piece.height + float(piece.slope @ xi), xi
            xi = vertex
        return math.inf, xi

    def _vertex(self, gains: Floats, control: Control) -> Floats:
        u = self._polytope.extreme(gains, control)[0].clip(0, 1)
        return np.asarray(self._start + self._steps @ u)

    def _points(self, found: list[Floats]) -> list[Point]:
        self._recent = (found + self._recent)[:_RANDOM_STARTS]
        return [Point(0, self._run.standard.z(xi)) for xi in found]


def _finite_box(region: Region) -> tuple[Floats, Floats, list[Floats], bool]:
    """An infinite end gives way to the polytope's own, or else to 0 and a direction.

    Also tells whether these make up the whole region, as they do unless a cut has no end.
    """
    ends, m, directions = np.array([region.lower, region.upper]), len(region.lower), []
    complete = True
    with Highs(region.program()) as highs:
        for side, j in np.argwhere(np.isinf(ends)).tolist():
            axis = np.eye(1, m, j)[0] * (2 * side - 1)
            highs.set_costs(np.arange(m, dtype=np.int32), -axis)
            alone = not np.diff(region.cuts.indptr)[j]
            status = SolverStatus.UNBOUNDED if alone else highs.run(Control(threads=1))
            ends[side, j] = highs.primal()[j] if status is SolverStatus.OPTIMAL else 0
            if status is not SolverStatus.OPTIMAL:
                directions.append(axis if alone else highs.ray if len(highs.ray) else 0 * axis)
                complete &= alone
    return ends[0], ends[1], directions, complete


def _vertex_count(steps: int, budget: float) -> int:
    whole = int(budget)
    parted = math.comb(steps, whole + 1) * (whole + 1) * (budget > whole)
    return parted + sum(math.comb(steps, size) for size in range(whole + 1))


def _vertices(steps: int, budget: float, most: int) -> Iterator[Floats]:
    """The u of a budget's vertices, at most so many at a time, with the furthest first."""
    for size in range(math.ceil(budget), -1, -1):
        choices = itertools.combinations(range(steps), size)
        shares = 1 - (size - budget) * np.eye(size) if size > budget else np.ones((1, size))
        while batch := list(itertools.islice(choices, most // len(shares) + 1)):
            chosen = np.array(batch, np.intp).repeat(len(shares), axis=0)
            u = np.zeros((len(chosen), steps))
            np.put_along_axis(u, chosen, np.tile(shares, (len(batch), 1)), axis=1)
            yield u
