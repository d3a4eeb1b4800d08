"""Does x have a feasible second stage on the whole support?"""

from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.robust.exact.family import Box, Quadratic
from momentlp.robust.exact.search import separate
from momentlp.robust.exact.stage import NoAnswer, Piece, SecondStage, elastic
from momentlp.robust.exact.stopping import GiveUp, never
from momentlp.runtime.control import Control
from momentlp.tolerances import TOTAL_VIOLATION


class FeasibilityCut(NamedTuple):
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
            raise NoAnswer
        return piece

    def directions(self, control: Control) -> list[FeasibilityCut]:
        """The infinite ends of the support that x fails to serve."""
        cuts = []
        for sign, end in zip((-1, 1), self._support, strict=True):
            for j in np.flatnonzero(np.isinf(end)).tolist():
                piece = self._stage.along(j, sign, control)
                if piece is None:
                    raise NoAnswer
                if sign * piece.slope[j] > TOTAL_VIOLATION:
                    cuts.append(FeasibilityCut(piece, sign * np.eye(1, len(end), j)[0], True))
        return cuts

    def near(self, xi: Floats, control: Control) -> list[FeasibilityCut]:
        """The corner where x fails most in the way that it fails at xi, if it does."""
        return self._corners([self.violation(xi, control)])

    def anywhere(self, control: Control, give_up: GiveUp = never) -> list[FeasibilityCut]:
        """An empty list is a proof, given that `directions` is empty too."""
        peak = separate(self._stage, self._flat, TOTAL_VIOLATION, control, give_up)
        if peak.bound > 2 * TOTAL_VIOLATION and not peak.found:
            raise NoAnswer
        return self._corners(peak.found)

    def _corners(self, pieces: list[Piece]) -> list[FeasibilityCut]:
        corners = [FeasibilityCut(piece, self._flat.point(piece.slope)) for piece in pieces]
        return [at for at in corners if at.piece.height + at.piece.slope @ at.xi > TOTAL_VIOLATION]
