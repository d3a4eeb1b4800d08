"""Passes through a product distribution in boxes of scenarios, which grow finer on request."""

import math
from typing import NamedTuple

from momentlp._core import recourse as core
from momentlp.classical.second_stage import Answer, SecondStage
from momentlp.classical.support import Product
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.runtime.control import Control

# More scenarios than this could never be visited one by one.
VAST = 10**8
FIRST_THRESHOLD, _REFINEMENT = 1e-3, 8
# Work is counted in boxes, and never in seconds, so that no result depends on the machine. Some
# millions take a second.
_BOXES_PER_LP = 200
# Splitting is hopeless if a pass of this much work leaves this much of the probability open.
_FRUITLESS_WORK, _FRUITLESS_SHARE = 2e6, 0.9


class TooManyBoxes(Exception):
    pass


class BoxStatistics(NamedTuple):
    """What a pass through the boxes has met. See cpp/recourse/boxes.hpp."""

    boxes: float
    infeasible: float
    unbounded: float
    feasible: float
    mean: float
    squares: float
    open_boxes: float
    open: float
    open_cost: float
    open_z: Floats


class BoxStage(SecondStage[core.Boxes]):
    """A box whose probability is at most `threshold` is left open: it counts at its mean alone.

    With `spread`, the statistics give the variance too. Of a vast distribution, a pass may take
    `most_work`. If that is finite, hopeless splitting is given up too.
    """

    def __init__(
        self,
        data: ProblemData,
        support: Product,
        control: Control,
        *,
        groups: int = 1,
        spread: bool = False,
        most_work: float,
    ) -> None:
        super().__init__(data, core.Boxes(data, support.grid, groups, spread), control)
        self._solved_before, self._most_work = 0, most_work if support.count > VAST else math.inf

    def visit(self, x: Floats, *, strict: bool = False, target: float = math.inf) -> list[Answer]:
        self._solved_before = self.evaluator.solved()
        return super().visit(x, strict=strict)

    def statistics(self) -> BoxStatistics:
        return BoxStatistics(*self.evaluator.statistics())

    def work(self) -> float:
        """Of the current pass, or else the last."""
        lps = self.evaluator.solved() - self._solved_before
        return self.statistics().boxes + lps * (_BOXES_PER_LP + len(self.data.D.data) / 2)

    def refine(self) -> None:
        fruitless = self.work() > _FRUITLESS_WORK and self.statistics().open > _FRUITLESS_SHARE
        if fruitless and self._most_work < math.inf:
            raise TooManyBoxes
        self.threshold /= _REFINEMENT

    def _between_steps(self) -> None:
        super()._between_steps()
        if self._most_work < math.inf and self.work() > self._most_work:
            raise TooManyBoxes
