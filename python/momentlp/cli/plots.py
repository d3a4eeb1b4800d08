"""Pictures of a solution, a comparison and a choice."""

import math
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from momentlp.analysis.policies import BestResponse
from momentlp.analysis.results import Choice, Comparison
from momentlp.cli.canvas import DASHES, add_legend, canvas, label
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError
from momentlp.model.moments import Moments
from momentlp.model.piecewise import PiecewiseRule, pieces_of
from momentlp.model.risk import title_of
from momentlp.model.rules import LinearRule, Rule
from momentlp.runtime.control import Control
from momentlp.solution import Solution

_MOST_PANELS = 10
_MOST_BARS = 15
_MOST_LINES = 6
_MOST_RANKED = 300  # With no rule, ranking a z takes solves of its own.
_POINTS = 81
_STDS_SHOWN = 3
_PANEL_INCHES = (3.7, 3.2)


class _Sweep(NamedTuple):
    """The rule along one z, with the others at their means."""

    j: int
    z: Floats
    y: Floats


def plot_solution(solution: Solution, path: str | Path) -> None:
    """The rule is drawn against each z, or against those that move it most."""
    known = solution.uncertainty
    moments = known if isinstance(known, Moments) else known.moments()
    history = np.array(solution.history, float).reshape(-1, 3)
    bounds = history[:, 1:][np.isfinite(history[:, 1:])]
    has_history = not np.allclose(bounds, bounds[:1], rtol=1e-6, atol=0)
    with canvas(path) as figure:
        sweeps, scope = ([], "") if solution.rule is None else _sweeps(solution.rule, moments)
        has_x = solution.x is not None and len(solution.x) > 0
        if not (has_x or sweeps or has_history):
            why = "nothing can vary" if solution.rule else f"its status is {solution.status!r}"
            raise InputError(f"This solution has nothing to plot: {why}. Leave the plot out.")
        panels = _panels(figure, has_x + len(sweeps) + has_history)
        aim = "objective" if solution.risk is None else title_of(solution.risk)
        if has_x:
            _draw_first_stage(panels[0], solution.decisions)
        for axes, sweep in zip(panels[has_x:], sweeps, strict=False):
            _draw_sweep(axes, sweep, solution, moments)
        if has_history:
            _draw_bounds(panels[-1], history, aim)
        figure.suptitle(f"{solution.status}, {aim} {solution.objective:,.8g}{scope}")


def _draw_first_stage(axes: Any, decisions: dict[str, float]) -> None:
    largest = set(sorted(decisions, key=lambda name: -abs(decisions[name]))[:_MOST_BARS])
    names = [name for name in decisions if name in largest]
    bars = axes.barh(range(len(names)), [decisions[name] for name in names], 0.7)
    axes.bar_label(bars, fmt="{:,.5g}", padding=2, fontsize=8)
    axes.set_yticks(range(len(names)), map(label, names))
    margin = max(0.5, (5 - len(names)) / 2)  # A lone bar would fill the panel.
    axes.set_ylim(len(names) - 1 + margin, -margin)
    axes.margins(x=0.2)
    axes.yaxis.grid(False)
    some = f": the {len(names)} largest of {len(decisions):,}" * (len(names) < len(decisions))
    axes.set_title(f"decide now{some}", fontsize=9)


def _panels(figure: Any, count: int) -> list[Any]:
    columns = count if count <= 3 else 2 if count == 4 else 3 if count <= 9 else 4
    rows = math.ceil(count / columns)
    figure.set_size_inches(max(columns * _PANEL_INCHES[0], 6), rows * _PANEL_INCHES[1] + 0.6)
    return [figure.add_subplot(rows, columns, at + 1) for at in range(count)]


def _sweeps(rule: Rule, moments: Moments) -> tuple[list[_Sweep], str]:
    """The sweeps to show, and a line that says which they are."""
    low, high = _shown_ranges(moments)
    varying = np.flatnonzero(high > low)

    def sweep(j: Any, points: int) -> _Sweep:
        z = np.tile(moments.mean, (points, 1))
        z[:, j] = np.linspace(low[j], high[j], points)
        return _Sweep(j, z[:, j].copy(), rule(z))

    shown, scope = varying, "Later decisions against each uncertain number"
    if len(varying) > _MOST_PANELS:
        if isinstance(rule, LinearRule | PiecewiseRule):
            ranked, movement = varying, _total_change(rule, low, high)[varying]
        else:
            ranked = varying[:_MOST_RANKED]
            movement = np.array([_movement(sweep(j, 3).y).sum() for j in ranked])
        order = np.argsort(-movement, kind="stable")[:_MOST_PANELS]
        shown = ranked[order[: max(np.count_nonzero(movement), 1)]]
        among = f"{'the first ' * (len(ranked) < len(varying))}{len(ranked):,}"
        scope = f"Later decisions against the {len(shown)} of {among} numbers that move them most"
    others = ", with the others at their means" * (len(moments.mean) > 1)
    return [sweep(j, _POINTS) for j in shown], f"\n{scope}{others}" * (len(shown) > 0)


def _total_change(rule: LinearRule | PiecewiseRule, low: Floats, high: Floats) -> Floats:
    """For each z, the sum of the absolute changes in y as z crosses its range."""
    steepness = abs(rule.slopes).sum(axis=0)
    if isinstance(rule, LinearRule):
        return np.asarray(steepness * (high - low))
    j, left, right = pieces_of(rule._starts, rule._points)
    lengths = right.clip(low[j], high[j]) - left.clip(low[j], high[j])
    return np.asarray(np.bincount(j, steepness * lengths), float)


def _shown_ranges(moments: Moments) -> tuple[Floats, Floats]:
    """Each z's support with the others at their means, and an open end cut to a few deviations."""
    mean = moments.mean
    reach = np.where(np.isfinite(moments.std), _STDS_SHOWN * moments.std, np.maximum(abs(mean), 1))
    low = np.where(np.isfinite(moments.lower), moments.lower, mean - reach)
    high = np.where(np.isfinite(moments.upper), moments.upper, mean + reach)
    if moments.polytope is not None:
        M, g = moments.polytope
        cuts = M.tocoo()
        limit = mean[cuts.col] + np.maximum(g - M @ mean, 0)[cuts.row] / cuts.data
        np.minimum.at(high, cuts.col[cuts.data > 0], limit[cuts.data > 0])
        np.maximum.at(low, cuts.col[cuts.data < 0], limit[cuts.data < 0])
    return low, high


def _movement(y: Floats) -> Floats:
    """How far each y moves, beyond rounding. NaN, where there is no recourse, is left out."""
    spread = np.nan_to_num(np.fmax.reduce(y) - np.fmin.reduce(y))
    return np.where(spread > 1e-6 * np.nanmax(abs(y), initial=0), spread, 0)


def _draw_sweep(axes: Any, sweep: _Sweep, solution: Solution, moments: Moments) -> None:
    problem, y = solution.problem, sweep.y
    mean = moments.mean[sweep.j]
    shown, title, y_label = np.arange(y.shape[1]), "decide later", "amount"
    if len(shown) > _MOST_LINES:
        # The y differ too much in size to share an axis, so their changes are drawn.
        movement = _movement(y)
        moving = int(np.count_nonzero(movement))
        shown = np.argsort(-movement, kind="stable")[: min(moving, _MOST_LINES)]
        y = y - np.nan_to_num(solution.rule(moments.mean) if solution.rule else 0)
        y_label = "change in amount"
        title += f": {moving:,} of {y.shape[1]:,} move"
        title += f", these {len(shown)} most" * (moving > len(shown))
    lines = [
        axes.plot(sweep.z, y[:, q], DASHES[at % len(DASHES)], color=f"C{at}")[0]
        for at, q in enumerate(shown)
    ]
    lines.append(axes.axvline(mean, color="grey", linewidth=0.6))
    axes.set(xlabel=label(problem.z_names[sweep.j]), ylabel=y_label, xlim=sweep.z[[0, -1]])
    axes.set_title(title, fontsize=9)
    axes.locator_params(axis="x", nbins=5)
    add_legend(axes, lines, [*(label(problem.y_names[q]) for q in shown), "mean"])


def _draw_bounds(axes: Any, history: Floats, aim: str) -> None:
    seconds, bounds = history[:, 0], np.where(np.isfinite(history[:, 1:]), history[:, 1:], np.nan)
    lines = [
        axes.step(seconds, bound, marker, where="post", markersize=3)[0]
        for bound, marker in zip(bounds.T, ("^-", "v-"), strict=True)
    ]
    add_legend(axes, lines, ["lower bound", "upper bound"])
    axes.set(xlabel="seconds", ylabel=aim)
    axes.set_title("the bounds as they converge", fontsize=9)
    axes.locator_params(axis="x", nbins=5)
    # The first bounds can be so far out that they would flatten all the rest.
    finite = bounds[np.isfinite(bounds)]
    low, high = np.quantile(finite, [0.2, 0.8])
    if high > low and np.ptp(finite) > 20 * (high - low):
        margin = 5 * (high - low)
        axes.set_ylim(
            max(low - margin, finite.min() - margin / 20),
            min(high + margin, finite.max() + margin / 20),
        )


def plot_comparison(comparison: Comparison, path: str | Path, distribution: object = None) -> None:
    """If `distribution` has no more rows than were drawn from it, they are plotted themselves."""
    problem = comparison.problem
    decisions = {
        name.replace("_", " "): one for name, one in comparison.decisions.items() if len(one.costs)
    }
    if not decisions:
        raise InputError("This comparison has no decision to plot. Leave the plot out.")
    draws = max(len(one.costs) for one in decisions.values())
    own = (
        distribution if isinstance(distribution, Scenarios) and len(distribution) <= draws else None
    )
    with canvas(path) as figure:
        figure.set_size_inches(8, 5.5)
        above, below = figure.subplots(2, sharex=True, height_ratios=(3, 1.3))
        for at, (name, decision) in enumerate(decisions.items()):
            costs, weights = decision.costs, np.full(len(decision.costs), 1 / len(decision.costs))
            if own is not None and decision.x is not None:
                costs = BestResponse(problem, decision.x).costs(own.z, Control())
                costs, weights = problem._objective(costs), own.probabilities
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


def plot_choice(choice: Choice, path: str | Path) -> None:
    tried = [one for one in choice.candidates if not math.isnan(one.infeasible)]
    if not tried:
        raise InputError("No model was cross-validated.")
    with canvas(path) as figure:
        figure.set_size_inches(8, 1.6 + 0.4 * len(tried))
        costs, shares = figure.subplots(1, 2, sharey=True, width_ratios=(2, 1))
        for at, one in enumerate(tried):
            color = "C1" if one is choice.winner else "C0"
            error = one.standard_error if one.standard_error > 0 else None
            costs.errorbar(one.cost, at, xerr=error, fmt="o", color=color, capsize=3)
            bars = shares.barh(at, 100 * one.infeasible, 0.5, color=color)
            shares.bar_label(bars, [f"{one.infeasible:.1%}"], padding=3)
        costs.axvline(choice.winner.cost, color="C1", linewidth=0.8, linestyle=":")
        costs.set_yticks(range(len(tried)), [one.name for one in tried])
        better = "higher" if choice.solution.problem.maximize else "lower"
        costs.set(
            xlabel=f"held-out {title_of(choice.solution.risk)} where feasible ({better} is better)"
            "\n± one standard error of the difference from the chosen model",
            ylim=(len(tried) - 0.5, -0.5),
        )
        most = max(130 * one.infeasible for one in tried)
        shares.set(xlabel="held-out rows infeasible (%)", xlim=(0, max(most, 5)))
        figure.suptitle(f"Chosen: {choice.winner.name}")
