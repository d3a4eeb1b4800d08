"""Does x have a feasible second stage on the whole support?"""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.robust.exact.family import Box, Quadratic
from momentlp.robust.exact.search import GiveUp, separate
from momentlp.robust.exact.stage import NoAnswer, Piece, PieceAt, SecondStage, elastic
from momentlp.runtime.control import Control
from momentlp.tolerances import TOTAL_VIOLATION


class Feasibility:
    """Its pieces are those of the rows' least violation, which must nowhere be positive."""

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

    def directions(self, control: Control) -> list[PieceAt]:
        """The infinite ends of the support that x fails to serve."""
        cuts = []
        for j, sign in self._support.infinite_ends():
            if (piece := self._stage.along(j, sign, control)) is None:
                raise NoAnswer
            if sign * piece.slope[j] > TOTAL_VIOLATION:
                cuts.append(PieceAt(piece, sign * np.eye(1, len(piece.slope), j)[0], True))
        return cuts

    def anywhere(self, control: Control, give_up: GiveUp | None = None) -> list[PieceAt]:
        """An empty list is a proof, given that `directions` is empty too."""
        peak = separate(self._stage, self._flat, TOTAL_VIOLATION, control, give_up)
        if peak.bound > 2 * TOTAL_VIOLATION and not peak.found:
            raise NoAnswer
        return [PieceAt(piece, self._flat.point(piece.slope)) for piece in peak.found]
