"""The held-out cost and infeasibility of each model that `choose` tried."""

import math
import os

from momentlp.analysis.choice import Choice
from momentlp.cli.canvas import canvas
from momentlp.model.errors import InputError
from momentlp.model.risk import title_of


def plot_choice(choice: Choice, path: str | os.PathLike[str]) -> None:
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
