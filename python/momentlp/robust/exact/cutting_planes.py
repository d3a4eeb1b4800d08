"""Close in on the optimum of (2.4) from both sides."""

import math
from contextlib import suppress
from enum import Enum, auto

import numpy as np

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.robust.exact.family import Atoms, Family
from momentlp.robust.exact.feasibility import Feasibility
from momentlp.robust.exact.local_search import ascend, random_starts
from momentlp.robust.exact.master import Iterate, Master
from momentlp.robust.exact.search import excess_of, separate
from momentlp.robust.exact.stage import NoAnswer, Piece, SecondStage
from momentlp.robust.exact.stopping import Progress, never, once_hopeless, soon
from momentlp.runtime.control import Control
from momentlp.solvers.program import SolverStatus
from momentlp.tolerances import DISAGREEMENT, FLOOR_SHARE

_ASCENT_STEPS = 4
# How many times the usual random starts are tried before the complete search.
_LAST_EFFORT, _THOROUGH_EFFORT = 3, 20
_FURTHEST_START = 1e4
_WIDEST_REGION = 1e6


class End(Enum):
    CLOSED = auto()
    STALLED = auto()  # More time would not help.
    OUT_OF_TIME = auto()
    INFEASIBLE = auto()  # Or the cost of every x is infinite.
    # The mean alone does not bound x. The next call keeps x in a box that grows.
    MEAN_UNBOUNDED = auto()
    UNBOUNDED = auto()  # The second stage is unbounded wherever it is feasible.


class CuttingPlanes:
    """True bounds on the cost in standard form. `x` has the upper one, and `atoms` the lower."""

    def __init__(
        self, standard: Standard, family: Family, reporting: Control | None = None
    ) -> None:
        self.standard, self.family, self._reporting = standard, family, reporting
        self.attained = False  # Whether the classical optimum on `atoms` is known to be `lower`.
        self.lower, self.upper = -math.inf, math.inf
        self.x: Floats | None = None
        self.master = Master(standard.data, family)
        self.atoms = Atoms(np.zeros((1, standard.data.m)), np.ones(1))
        self.iterate: Iterate | None = None
        self._stage = SecondStage(standard.data)
        self._feasibility = Feasibility(standard.data, family.support)
        self._rng = np.random.default_rng(0)
        self._floor = standard.cost_floor / standard.cost_unit
        self._excess = math.inf
        self._radius = math.inf

    def offer_rule(self, x: Floats, cost: float, control: Control) -> None:
        """A rule's check proves little on a vast support, and can miss a faint z with no end."""
        if self.family.support.is_vast():
            return
        self._feasibility.move(x)
        with suppress(NoAnswer):
            if any(
                at.piece.slope @ at.xi > DISAGREEMENT
                for at in self._feasibility.directions(control)
            ):
                return
        self._offer(x, cost)

    def _offer(self, x: Floats, cost: float) -> None:
        """Note an x that serves the whole support, with a true upper bound on its cost."""
        if cost < self.upper and not self._refutes(cost):
            self.x, self.upper = x, cost

    def _refutes(self, cost: float) -> bool:
        """A cost well below the lower bound came from an x that was only nearly feasible."""
        return cost < self.lower - DISAGREEMENT * max(abs(cost), self._floor)

    def closed(self, control: Control) -> bool:
        return control.gap_closed(self.lower, self.upper, self._floor)

    def run(self, control: Control, *, thorough: bool = False) -> End:
        """Work until the bounds meet or time is up; unless `thorough`, only while that pays.

        Can be called again.
        """
        progress = Progress()
        try:
            while (end := self._round(thorough, control)) is None:
                self._report()
                if not thorough and progress.has_slowed(self.lower, self.upper):
                    return End.STALLED
        except NoAnswer:
            return End.OUT_OF_TIME if control.expired() else End.STALLED
        finally:
            self._report()
        return end

    def _report(self) -> None:
        if self._reporting is not None:
            unit = self.standard.cost_unit
            self._reporting.report(min(self.lower, self.upper) * unit, self.upper * unit)

    def _round(self, thorough: bool, control: Control) -> End | None:
        iterate = self.master.solve(self._excess, control)
        if isinstance(iterate, SolverStatus):
            return self._without_optimum(iterate, control)
        self.iterate, self.atoms, self.attained = iterate, self.master.atoms(), False
        self.lower = max(self.lower, iterate.bound)
        if self._refutes(self.upper):
            self.x, self.upper = None, math.inf
        if self.closed(control):
            return End.CLOSED
        slack = control.tol * max(abs(iterate.value), FLOOR_SHARE * self._floor) / 4
        level = iterate.v0 + max(iterate.excess, 0) + slack
        self._stage.move(iterate.x)
        self._feasibility.move(iterate.x)
        # x settles only as the square root of the excess, so that ends far below the slack.
        asked, self._excess = self._excess, slack / 1000
        if self._add_infinite_ends(control) or self._add_nearby(iterate, level, 1, control):
            return None
        if min(asked, iterate.excess) > 2 * self._excess:
            return None
        if self._add_nearby(
            iterate, level, _THOROUGH_EFFORT if thorough else _LAST_EFFORT, control
        ):
            return None
        self.attained = iterate.excess <= slack and not iterate.confined
        return self._prove(iterate, level, thorough, control)

    def _prove(
        self, iterate: Iterate, level: float, thorough: bool, control: Control
    ) -> End | None:
        """Global search: bound the iterate's cost from above, or find the cuts that it violates."""
        if cuts := self._feasibility.anywhere(control, never if thorough else soon):
            return None if self.master.add_cuts(cuts) else End.STALLED
        limited = self.family.limited
        spread = self.family.variance[limited] @ iterate.quadratic.V[limited]
        known = float(self.standard.data.c @ iterate.x + spread)
        give_up = once_hopeless(self.upper - known, control) if thorough else soon
        peak = separate(self._stage, iterate.quadratic, level, control, give_up)
        self._offer(iterate.x, known + peak.bound)
        if self.closed(control):
            return End.CLOSED
        if self.master.add_pieces(peak.found):
            return None
        if iterate.confined and self.upper < math.inf:
            return self._widen()
        raise NoAnswer

    def _without_optimum(self, status: SolverStatus, control: Control) -> End | None:
        if status is not SolverStatus.INFEASIBLE and self.iterate is not None:
            raise NoAnswer  # More rows cannot make an LP unbounded, so this is rounding.
        if math.isinf(self._radius):
            return (
                End.INFEASIBLE
                if status is SolverStatus.INFEASIBLE
                else self._widen() or End.MEAN_UNBOUNDED
            )
        if status is not SolverStatus.INFEASIBLE:
            return End.UNBOUNDED
        anywhere = np.full(self.standard.data.n, np.inf)
        self.master.confine(-anywhere, anywhere)
        if self.master.solve(math.inf, control) is SolverStatus.INFEASIBLE:
            return End.INFEASIBLE
        return self._widen()

    def _widen(self) -> End | None:
        self._radius = 10.0 if math.isinf(self._radius) else 10 * self._radius
        reach = np.full(self.standard.data.n, self._radius)
        self.master.confine(-reach, reach)
        return None if self._radius <= _WIDEST_REGION else End.STALLED

    def _add_infinite_ends(self, control: Control) -> bool:
        """x must serve each direction; and where mass can escape, v must bound the slopes."""
        if cuts := self._feasibility.directions(control):
            if not self.master.add_cuts(cuts):
                raise NoAnswer
            return True
        pieces = []
        for sign, end in zip((-1, 1), self.family.reach, strict=True):
            for j in np.flatnonzero(np.isinf(end)).tolist():
                piece = self._stage.along(j, sign, control)
                if piece is not None:
                    pieces.append(piece)
                elif not self.family.limited[j]:
                    raise NoAnswer
        return self.master.add_pieces(pieces) > 0

    def _add_nearby(self, iterate: Iterate, level: float, effort: int, control: Control) -> bool:
        """Search from each atom and from random points. Returns whether anything was added."""
        limit = _FURTHEST_START * self.family.unit
        atoms = self.atoms.xi.clip(-limit, limit)
        count = effort * max(10, len(atoms) // 2)
        pieces: list[Piece] = []
        cuts = []
        for start in (*atoms, *random_starts(self.family, atoms, count, self._rng)):
            piece, xi = ascend(
                self._stage, self.family, iterate.quadratic, start, _ASCENT_STEPS, control
            )
            if piece is None:
                cuts += self._feasibility.near(xi, control)
            elif excess_of(piece, iterate.quadratic) > level:
                pieces.append(piece)
        if pieces:
            worst = max(excess_of(piece, iterate.quadratic) for piece in pieces) - level
            self._excess = max(self._excess, min(worst, abs(iterate.value)) / 10)
        return self.master.add_cuts(cuts) + self.master.add_pieces(pieces) > 0
