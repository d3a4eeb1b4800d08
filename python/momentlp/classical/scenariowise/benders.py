"""The L-shaped method where scenarios share no bases."""

import math
from functools import partial

import numpy as np

from momentlp.classical.blocks import listed
from momentlp.classical.lshaped.master import Master
from momentlp.classical.lshaped.search import Search
from momentlp.classical.lshaped.solve import benders, groups_for, start_from_samples, verdicts
from momentlp.classical.lshaped.subproblem import (
    MOST_FEASIBILITY_CUTS,
    Evaluation,
    Unbounded,
    cuts_of_groups,
    feasibility_cuts,
)
from momentlp.classical.lshaped.support import Listed
from momentlp.classical.scenariowise.integer_lshaped import IntegerLShaped, require_binary_x
from momentlp.classical.scenariowise.linear import ScenarioLps
from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution, count_of, count_text, possible_factors
from momentlp.model.errors import Message
from momentlp.runtime.memory import require_memory

_CURE = Message("Use saa, which samples.", "Use --samples N.")


def solve_scenariowise(run: Run) -> None:
    task, control = run.task, run.control
    assert isinstance(task.known, Distribution)
    factors = possible_factors(task.known)
    if task.data.y_integer.any():
        require_binary_x(task)
    _require_room(task.data, count_of(factors))
    with control.phase("L-shaped"), verdicts(run):
        support = Listed(*listed(task.data, factors))
        support.shuffle()
        data = run.standardise(support.center, support.radius).data
        lps = ScenarioLps(data, support.xi, control)
        first = partial(ScenarioSubproblem, lps, support.probabilities)
        subproblem = first(support.count)
        with Master.at_the_mean(data, control) as mean_value:
            step = mean_value.solve(data.x_lower, data.x_upper)
        start = partial(
            start_from_samples, run, data, support, first, step.x if len(step.x) else None
        )
        with Master(data, subproblem.weights, control) as master:
            if not data.y_integer.any():
                return benders(run, master, subproblem, *start())
            search = Search(run, master, subproblem)
            tree = IntegerLShaped(run, search, lps, support.probabilities)
            tree.find_a_plan()
            search.solve_relaxation(*start())
            tree.solve()


class ScenarioSubproblem:
    """The LPs of the first `count` scenarios, with one theta for each group of neighbours."""

    def __init__(self, lps: ScenarioLps, probabilities: Floats, count: int) -> None:
        self._lps, self._shares = lps, probabilities[:count] / probabilities[:count].sum()
        groups = groups_for(lps.data.n, count)
        self._group_of = (np.arange(count) * groups // count).astype(np.int32)
        self.weights = np.bincount(self._group_of, self._shares).astype(float)

    def evaluate(self, x: Floats, target: float = math.inf) -> Evaluation:
        lps, count = self._lps, len(self._shares)
        missed = lps.move_to(x, count)
        # Bases that are no longer optimal still give cuts, which may show that x is not worthwhile.
        exact = not len(missed) or not self._shares @ lps.bases.costs()[:count] >= target
        if exact:
            lps.solve(missed, MOST_FEASIBILITY_CUTS)
            if lps.cuts:
                return Evaluation(feasibility_cuts(np.array(lps.cuts)), math.inf)
            if lps.unbounded:
                raise Unbounded
        totals = lps.bases.totals(self._shares, self._group_of, len(self.weights))
        cost = float(totals[:, 0].sum())
        upper = cost if exact and not lps.data.y_integer.any() else math.inf
        return Evaluation(cuts_of_groups(x, totals, self.weights), cost, upper)


def _require_room(data: ProblemData, count: int) -> None:
    needed = count * (400 + 32 * data.m + 9 * data.k + 60 * data.l)
    what = f"A second stage for each of {count_text(count)} scenarios"
    require_memory(needed, what, _CURE, entries=count)
