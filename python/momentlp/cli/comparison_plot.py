"""A picture of a comparison: how each decision's objective is distributed."""

import math
import os
from typing import Any

import numpy as np

from momentlp.analysis.comparison import Comparison
from momentlp.analysis.evaluation.policies import BestResponse
from momentlp.cli.canvas import DASHES, canvas
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError
from momentlp.model.risk import title_of
from momentlp.runtime.control import Control


def plot_comparison(
    comparison: Comparison, path: str | os.PathLike[str], distribution: object = None
) -> None:
    """If `distribution` has no more rows than were drawn from it, they are plotted themselves."""
    problem = comparison.problem
    decisions = {
        name.replace("_", " "): one for name, one in comparison.decisions.items() if len(one.costs)
    }
    if not decisions:
        raise InputError("This comparison has no decision to plot. Leave the plot out.")
    draws = max(len(one.costs) for one in decisions.values())
    own = distribution if isinstance(distribution, Scenarios) else None
    own = own if own is not None and own.count <= draws else None
    with canvas(path) as figure:
        figure.set_size_inches(8, 5.5)
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1.3))
        for at, (name, decision) in enumerate(decisions.items()):
            costs, weights = decision.costs, np.full(len(decision.costs), 1 / len(decision.costs))
            if own is not None and decision.x is not None:
                costs = problem._objective(
                    BestResponse(problem, decision.x).costs(own.z, Control())
                )
                weights = own.probabilities
            _draw_distribution(above, below, at, name, costs, weights)
        if comparison.risk is not None:
            judged = [one.evaluation for one in decisions.values()]
            risks = [one.objective.value if one else math.nan for one in judged]
            below.plot(risks, range(len(risks)), "kX", label=title_of(comparison.risk))
            below.legend()
        outcomes = "draws" if own is None else "rows"
        above.legend()
        above.set(ylabel=f"share of {outcomes} at or below", ylim=(0, 1.02))
        better = "higher" if problem.maximize else "lower"
        below.set(xlabel=f"objective ({better} is better)", ylim=(len(decisions) - 0.5, -0.5))
        below.set_yticks(range(len(decisions)), list(decisions))
        below.set_title(f"range, middle half and mean of the feasible {outcomes}", fontsize=8)
        where = f"the same {draws:,} draws" if own is None else f"each of the {own.count:,} rows"
        figure.suptitle(f"Each decision with its best second stage, on {where}")


def _draw_distribution(
    above: Any, below: Any, at: int, name: str, costs: Floats, weights: Floats
) -> None:
    feasible = np.flatnonzero(np.isfinite(costs) & (weights > 0))
    feasible = feasible[np.argsort(costs[feasible])]
    if lost := weights[~np.isfinite(costs)].sum():
        name += f" (infeasible in {lost:.1%})"
    costs, weights, colour = costs[feasible], weights[feasible], f"C{at}"
    shares = np.cumsum(weights)
    steps = np.r_[costs[:1], costs], np.r_[0 * shares[:1], shares]
    above.step(*steps, DASHES[at % len(DASHES)], where="post", color=colour, label=name)
    if len(costs):
        below.plot(costs[[0, -1]], [at, at], "|-", color=colour, linewidth=1)
        middle = costs[np.searchsorted(shares, shares[-1] * np.array([0.25, 0.75]))]
        below.plot(middle, [at, at], color=colour, linewidth=8, solid_capstyle="butt")
        mean = np.average(costs, weights=weights)
        below.plot(mean, at, "D", color="white", markeredgecolor="black", markersize=5)
