"""Close in on the optimum of (2.4) from both sides, where the support is a box."""

import math
from collections.abc import Iterable
from contextlib import suppress

import numpy as np

from momentlp.engine.run import Run, restore_x
from momentlp.model.arrays import Floats
from momentlp.model.variants import recession
from momentlp.robust.exact.family import Quadratic
from momentlp.robust.exact.feasibility import Feasibility
from momentlp.robust.exact.master import Iterate, Master
from momentlp.robust.exact.search import LEAST_SECONDS, once_hopeless, separate, soon
from momentlp.robust.exact.stage import NoAnswer, Piece, PieceAt, SecondStage
from momentlp.robust.exact.support import Support
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import DESCENT, FLOOR_SHARE

_ASCENT_STEPS = 4
# How many times the usual random starts are tried before the complete search.
_QUICK_EFFORT, _THOROUGH_EFFORT = 3, 20
# The latest third of the time must have closed this share of the gap.
_WORTHWHILE = 1e-3
# The boxes that x is kept in, one after another, if the mean alone does not bound it.
_RADII = *np.logspace(1, 6, 6), math.inf


class CuttingPlanes:
    """Raises the incumbent's bound, and offers it each x whose cost it can bound. All else is in
    standard units."""

    def __init__(self, run: Run, support: Support) -> None:
        self._run, self.support, data = run, support, support.standard.data
        self.master = Master(data, support.family)
        self.iterate: Iterate | None = None
        self._stage, self._feasibility = SecondStage(data), Feasibility(data, support.box)
        self._rng = np.random.default_rng(0)
        self._unit = support.standard.cost_unit
        self._excess = self._radius = math.inf
        self._radii = iter(_RADII)

    def run(self, control: Control, *, thorough: bool = False) -> None:
        """Work until the bounds meet, time is up or nothing helps; unless `thorough`, only while
        that pays. Can be called again."""
        incumbent, checkpoint, earlier = self._run.incumbent, LEAST_SECONDS / 1.5, -math.inf
        with suppress(NoAnswer):
            while not incumbent.finished:
                if not thorough and control.elapsed() > checkpoint:
                    gap = min(incumbent.cost - incumbent.bound, abs(incumbent.bound))
                    if 0 < incumbent.bound - earlier < _WORTHWHILE * gap:
                        return
                    checkpoint, earlier = 1.5 * control.elapsed(), incumbent.bound
                self._round(thorough, control)

    def _round(self, thorough: bool, control: Control) -> None:
        """Raises NoAnswer if there is nothing more to be done."""
        incumbent, iterate = self._run.incumbent, self.master.solve(self._excess, control)
        if isinstance(iterate, SolverStatus):
            return self._without_optimum(iterate)
        self.iterate = iterate
        if incumbent.refutes(iterate.bound * self._unit, incumbent.cost):
            incumbent.start_over()  # Its x was only nearly feasible.
        incumbent.raise_bound(iterate.bound * self._unit)
        if incumbent.closed:
            return None
        floor = FLOOR_SHARE * incumbent.cost_floor / self._unit
        slack = control.tol * max(abs(iterate.value), floor) / 4
        self._stage.move(iterate.x)
        self._feasibility.move(iterate.x)
        if not self._add_rows(iterate, slack, thorough, control) and not incumbent.closed:
            self._look_further(iterate, control)
        return None

    def _add_rows(self, iterate: Iterate, slack: float, thorough: bool, control: Control) -> bool:
        """From the cheapest search to the dearest. Returns whether the master has more to do."""
        level = iterate.v0 + max(iterate.excess, 0) + slack
        effort = _THOROUGH_EFFORT if thorough else _QUICK_EFFORT
        # x settles only as the square root of the excess, so that ends far below the slack.
        asked, self._excess = self._excess, slack / 1000
        return (
            self._add_ends(control)
            or self._add_nearby(iterate, level, 1, control)
            or min(asked, iterate.excess) > 2 * self._excess
            or self._add_nearby(iterate, level, effort, control)
            or self._add_anywhere(iterate, level, thorough, control)
        )

    def _without_optimum(self, status: SolverStatus) -> None:
        confined = math.isfinite(self._radius)
        if status is SolverStatus.UNBOUNDED and self.iterate is not None:
            raise NoAnswer  # More rows cannot make an LP unbounded, so this is rounding.
        # A ray counts with x confined, as it is then one of y. Infeasibility counts with x free.
        if confined == (status is SolverStatus.UNBOUNDED):
            self._run.incumbent.prove(status)
        else:
            self._widen()

    def _look_further(self, iterate: Iterate, control: Control) -> None:
        """The best x so far is held back by its box. Beyond lies a better one, or a ray."""
        run, standard = self._run, self.support.standard
        if iterate.bound > -math.inf or math.isinf(self._radius) or math.isinf(run.incumbent.cost):
            raise NoAnswer
        directions = run.task.on(recession(run.task.data, standard.x_unit))
        if run.solve(directions, control.inner()).cost < -DESCENT * self._unit:
            return run.incumbent.prove(SolverStatus.UNBOUNDED)
        return self._widen()

    def _widen(self) -> None:
        if (radius := next(self._radii, None)) is None:
            raise NoAnswer
        self._radius = radius
        self.master.confine(radius)

    def _add_ends(self, control: Control) -> bool:
        """x must serve each direction; and where mass can escape, v must bound the slopes."""
        if cuts := self._feasibility.directions(control):
            return self._add_cuts(cuts)
        family, pieces = self.support.family, []
        for j, sign in family.reach.infinite_ends():
            if piece := self._stage.along(j, sign, control):
                pieces.append(piece)
            elif not family.limited[j]:
                raise NoAnswer
        return self.master.add_pieces(pieces)

    def _add_cuts(self, cuts: list[PieceAt]) -> bool:
        if not self.master.add_cuts(cuts):
            raise NoAnswer  # The master takes x to meet them.
        return True

    def _add_nearby(self, iterate: Iterate, level: float, effort: int, control: Control) -> bool:
        """Local search, from piece to piece, for where Q rises furthest above the quadratic."""
        atoms, quadratic = self.master.atoms().xi, iterate.quadratic
        starts = self._random_starts(atoms, effort * max(10, len(atoms) // 2), control)
        found, unserved, worst = [], [], 0.0
        for start in *atoms, *starts:
            piece, xi = self._ascend(start, quadratic, control)
            if piece is None:
                unserved.append(xi)
            elif (excess := piece.height + quadratic.rise(piece.slope, xi).sum() - level) > 0:
                found.append(PieceAt(piece, xi))
                worst = max(worst, excess)
        # While pieces this high are missing, the master need not be solved finely.
        self._excess = max(self._excess, min(worst, abs(iterate.value)) / 10)
        return self.master.add_cuts(self._failures(unserved, control)) | self._add_found(found)

    def _failures(self, points: Iterable[Floats], control: Control) -> list[PieceAt]:
        """For each point that x fails, the corner where it fails most in the same way."""
        violations = (self._feasibility.violation(xi, control) for xi in points)
        return [cut for piece in violations if (cut := self.support.failure(piece, control))]

    def _random_starts(self, atoms: Floats, count: int, control: Control) -> Floats:
        """Atoms with a few coordinates, or all, drawn afresh."""
        family, rng, shape = self.support.family, self._rng, (count, atoms.shape[1])
        drawn = family.unit * rng.standard_normal(shape) * rng.choice([1, 3, 10], (count, 1))
        changed = rng.random(shape) < rng.choice([1.5 / max(shape[1], 1), 0.2, 1], (count, 1))
        near = atoms[rng.integers(len(atoms), size=count)]
        return np.where(changed, drawn, near).clip(*family.reach)

    def _ascend(
        self, xi: Floats, quadratic: Quadratic, control: Control
    ) -> tuple[Piece | None, Floats]:
        """The last piece and its peak; or no piece, and a point that x does not serve."""
        for _ in range(_ASCENT_STEPS):
            piece = self._stage.at(xi, control)
            if piece is None or ((peak := quadratic.point(piece.slope)) == xi).all():
                break
            xi = peak
        return piece, xi

    def _add_found(self, found: list[PieceAt]) -> bool:
        return self.master.add_pieces([at.piece for at in found])

    def _add_anywhere(
        self, iterate: Iterate, level: float, thorough: bool, control: Control
    ) -> bool:
        """The complete search: offer x with a true cost, or add the rows that it violates."""
        if cuts := self._feasibility.anywhere(control, None if thorough else soon):
            return self._add_cuts(cuts)
        useful = self._run.incumbent.cost / self._unit - self._cost(iterate, 0)
        give_up = once_hopeless(useful, control) if thorough else soon
        height, found = separate(self._stage, iterate.quadratic, level, control, give_up)
        self._offer(iterate, height)
        return self.master.add_pieces(found)

    def _cost(self, iterate: Iterate, height: float) -> float:
        """The most that x can cost, if Q rises at most this far above the quadratic."""
        family, c = self.support.family, self.support.standard.data.c
        spread = family.unit**2 @ iterate.quadratic.V
        return float(c @ iterate.x + spread + height)

    def _offer(self, iterate: Iterate, height: float) -> None:
        incumbent, x = (
            self._run.incumbent,
            restore_x(self._run.task, self.support.standard, iterate.x),
        )
        incumbent.offer(x, cost=self._cost(iterate, height) * self._unit, least=incumbent.bound)
