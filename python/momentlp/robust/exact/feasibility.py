"""Does x have a feasible second stage on the whole support?"""

from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.robust.exact.family import Box, Quadratic
from momentlp.robust.exact.progress import GiveUp, never
from momentlp.robust.exact.search import highest_rise
from momentlp.robust.exact.stage import Piece, SecondStage, Stopped, elastic
from momentlp.runtime.control import Control

# The total violation of the standard rows that still counts as none.
SERVED = 2e-9


class Witness(NamedTuple):
    """A point that x fails to serve, or a direction in which it fails sooner or later.

    The piece, or its slope in that direction, is positive here and must not be.
    """

    piece: Piece
    xi: Floats
    is_direction: bool = False


class Feasibility:
    def __init__(self, data: ProblemData, support: Box) -> None:
        self._stage = SecondStage(elastic(data))
        self._support = support
        self._flat = Quadratic.zero(support.finite())

    def move(self, x: Floats) -> None:
        self._stage.move(x)

    def violation(self, xi: Floats, control: Control) -> Piece:
        piece = self._stage.at(xi, control)
        if piece is None:
            raise Stopped
        return piece

    def directions(self, control: Control) -> list[Witness]:
        """The infinite ends of the support that x fails to serve."""
        witnesses = []
        for sign, end in zip((-1, 1), self._support, strict=True):
            for j in np.flatnonzero(np.isinf(end)).tolist():
                piece = self._stage.along(j, sign, control)
                if piece is None:
                    raise Stopped
                if sign * piece.slope[j] > SERVED:
                    witnesses.append(Witness(piece, sign * np.eye(1, len(end), j)[0], True))
        return witnesses

    def near(self, xi: Floats, control: Control) -> list[Witness]:
        """The corner where x fails most in the way that it fails at xi, if it does."""
        return self._corners([self.violation(xi, control)])

    def anywhere(self, control: Control, give_up: GiveUp = never) -> list[Witness]:
        """An empty list is a proof, given that `directions` is empty too."""
        peak = highest_rise(self._stage, self._flat, SERVED, control, give_up)
        if peak.bound > 2 * SERVED and not peak.found:
            raise Stopped
        return self._corners(peak.found)

    def _corners(self, pieces: list[Piece]) -> list[Witness]:
        corners = [Witness(piece, self._flat.point(piece.slope)) for piece in pieces]
        return [at for at in corners if at.piece.height + at.piece.slope @ at.xi > SERVED]
