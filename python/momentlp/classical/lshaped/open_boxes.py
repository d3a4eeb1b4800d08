"""The Benders subproblem of a product distribution, whose unlikely boxes are left open."""

import math
from functools import cache, partial

from momentlp._core import recourse as core
from momentlp.classical.boxes import FIRST_THRESHOLD, BoxStage, BoxStatistics
from momentlp.classical.lshaped.robust_bounds import bound_open_boxes
from momentlp.classical.lshaped.subproblem import Evaluation, Subproblem
from momentlp.classical.support import Product
from momentlp.engine.run import Run
from momentlp.model.arrays import Floats

# So few scenarios are split to the end sooner than an open box is bounded.
_FEW_SCENARIOS = 100_000
_WORTH_A_BOUND = 5e4  # After a pass of less work, splitting again is the cheaper.
_MOST_WORK = 1e9  # Of one pass. A solve that has a time limit may use all of it instead.


class BoxSubproblem(Subproblem[core.Boxes]):
    """Refining takes turns: it bounds the open boxes from above, and then it splits them."""

    stage: BoxStage

    def __init__(self, run: Run, support: Product, groups: int) -> None:
        most_work = _MOST_WORK if run.control.deadline == math.inf else math.inf
        stage = BoxStage(
            run.standard.data, support, run.control, groups=groups, most_work=most_work
        )
        super().__init__(stage, support)
        self._run, self._hull = run, cache(lambda: run.task.moments)
        if len(stage.data.d_z.data):  # With random costs, an open box bounds nothing.
            return
        if groups > 1:
            stage.threshold = 2 / groups  # At first, a group is about one box.
        elif support.count > _FEW_SCENARIOS:
            stage.threshold = FIRST_THRESHOLD

    def evaluate(self, x: Floats, target: float = math.inf) -> Evaluation:
        found, boxes = super().evaluate(x), self.stage.statistics()
        if found.cost == math.inf or not boxes.open_boxes:
            return found
        found = found._replace(accuracy=min(self.stage.threshold, FIRST_THRESHOLD))
        refine = partial(self._bound, x, found, boxes)
        if self.stage.work() < _WORTH_A_BOUND:
            refine = partial(self._split, x, probe=False)
        return found._replace(upper=math.inf, refine=refine)

    def _bound(self, x: Floats, found: Evaluation, boxes: BoxStatistics) -> Evaluation:
        extra = max(bound_open_boxes(self._run, self._hull(), x, boxes) - boxes.open_cost, 0)
        refine = partial(self._split, x, probe=extra == math.inf)
        return Evaluation(None, found.cost, found.upper + extra, refine, found.accuracy)

    def _split(self, x: Floats, probe: bool) -> Evaluation:
        self.stage.refine()
        return (probe and self._probe(x)) or self.evaluate(x)

    def _probe(self, x: Floats) -> Evaluation | None:
        """No rule serves x, so look in the support's corners for a scenario with no recourse."""
        stage, threshold = self.stage, self.stage.threshold
        stage.threshold = math.sqrt(threshold)
        stage.evaluator.set_probing(True)
        infeasible = self._visit(x)
        stage.evaluator.set_probing(False)
        stage.threshold = threshold
        return infeasible
