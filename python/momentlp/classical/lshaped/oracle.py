"""The cost of a first-stage decision, and the cuts that it gives the master."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.second_stage import UNBOUNDED, SecondStage
from momentlp.classical.lshaped.support import Census, Support
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData

# Work is counted in boxes, and never in seconds, so that no result depends on the machine.
_BOXES_PER_LP = 200
_MOST_FEASIBILITY_CUTS = 32


class Descending(Exception):
    """The problem is unbounded if it is feasible."""


class Point(NamedTuple):
    """If boxes were left `open`, the cost is only a lower bound and x may even be infeasible."""

    x: Floats
    cost: float
    open: Census | None = None
    work: float = 0
    cut_short: bool = False  # The same holds of these, whose cost reached the target.


def work_of(data: ProblemData, boxes: float, lps: int) -> float:
    return boxes + lps * (_BOXES_PER_LP + len(data.D.data) / 2)


class Oracle:
    def __init__(
        self,
        data: ProblemData,
        support: Support,
        walk: core.Walk,
        second_stage: SecondStage,
        master: Master,
        watch: Callable[[float], None] | None = None,
    ) -> None:
        """`watch` is told, every so often, the work done at the current x."""
        self._data, self._support, self._walk = data, support, walk
        self._second_stage, self._master, self._watch = second_stage, master, watch
        self._aims = len(walk.group_weights()) > 1
        self.threshold = 0.0
        self.work = 0.0

    def evaluate(self, x: Floats, *, at_step: bool, target: float = math.inf) -> Point:
        """The cost is infinite if some scenario has no recourse. See `add_optimality_cuts`.

        A sweep may stop as soon as the cost is known to be `target` or more.
        """
        before, first_stage = self.work, float(self._data.c @ x)
        if isinstance(self._walk, core.Sweep):
            self._walk.aim(target - first_stage if self._aims else math.inf)
        if not self._visit(x, self.threshold):
            return Point(x, math.inf)
        totals, census = self._walk.totals(), self._census()
        self._master.add_optimality_cuts(x, totals, at_step=at_step)
        cost = first_stage + float(totals[:, 0].sum())
        if isinstance(self._walk, core.Sweep):
            return Point(x, cost, cut_short=self._walk.cut_short())
        return Point(x, cost, census if census and census.open_boxes else None, self.work - before)

    def probe(self, x: Floats) -> bool:
        """Look in the support's corners for a scenario with no recourse. False if there is one."""
        assert isinstance(self._walk, core.Boxes)
        self._walk.set_probing(True)
        feasible = self._visit(x, self.threshold**0.5)
        self._walk.set_probing(False)
        return feasible

    def _census(self) -> Census | None:
        if isinstance(self._walk, core.Boxes) and (self.threshold or self._watch):
            return Census(*self._walk.census())
        return None

    def _visit(self, x: Floats, threshold: float) -> bool:
        solved = self._second_stage.solved

        def work() -> float:
            census = self._census()
            boxes = census.boxes if census else 0
            return work_of(self._data, boxes, self._second_stage.solved - solved)

        watch = self._watch
        batch = self._second_stage.visit(
            x, threshold, strict=True, watch=(lambda: watch(work())) if watch else None
        )
        self.work += work()
        if batch is None:
            return True
        if UNBOUNDED in batch.kinds:
            raise Descending
        rays = np.unique(batch.ray_table(), axis=0)[:_MOST_FEASIBILITY_CUTS]
        cuts = np.array([self._feasibility_cut(x, ray[:-1], ray[-1]) for ray in rays])
        self._master.add_feasibility_cuts(cuts)
        return False

    def _feasibility_cut(self, x: Floats, ray: Floats, reach: float) -> Floats:
        """ray'(b(z) - A(z) x) <= reach, at the z of the whole support that breaks it most."""
        data, terms = self._data, self._data.A_z
        owners, entries = terms.owners(), ray[terms.rows] * terms.values
        of_b = data.b_z.transposed_times(ray)
        xi = self._support.farthest(of_b - np.bincount(owners, entries * x[terms.columns], data.m))
        slopes = data.A.transposed_times(ray)
        slopes = slopes + np.bincount(terms.columns, entries * xi[owners], data.n)
        return np.append(slopes, ray @ data.b + of_b @ xi - reach)
