"""What `compare` and `choose` return, and their tables."""

import math
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.problem import Problem
from momentlp.model.risk import CVaR, Risk, title_of
from momentlp.runtime.optional import pandas
from momentlp.solution import Solution

GAINS = {
    "price_of_robustness": "price of robustness",
    "stochastic_solution_value": "value of the stochastic solution",
    "perfect_information_value": "value of perfect information",
}
_SHOWN_DECISIONS = 8
_NOT_EVALUATED = Evaluation(mean=math.nan, std=math.nan, infeasible=math.nan)


@dataclass(frozen=True, eq=False, kw_only=True)
class Decision:
    """One model's decision, and how it does on the distribution.

    Attributes:
        solution: of that model, whose objective is what the model promises. None if the model
            does not apply.
        evaluation: of x with the best recourse. None if there is no x.
        rule_evaluation: of the robust x under its own rule.
        costs: the objective with the best recourse on a sample, which is the same for each
            decision. NaN where x is infeasible.
        note: why there is no x, or what to know about it.
    """

    solution: Solution | None = None
    evaluation: Evaluation | None = None
    rule_evaluation: Evaluation | None = None
    costs: Floats = field(default_factory=lambda: np.empty(0), repr=False)
    note: str = ""

    @property
    def x(self) -> Floats | None:
        return None if self.solution is None else self.solution.x


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Comparison:
    """Three decisions on one distribution.

    Each of the three values is a gain, whatever the problem's sense. It is infinite if the worse
    decision can be infeasible, and None if it cannot be had.

    Attributes:
        decisions: under the keys "robust", "classical" and "mean_value".
        price_of_robustness: how much better the classical x does than the robust one.
        stochastic_solution_value: how much better it does than the mean-value x (VSS).
        perfect_information_value: how much better than it one does by knowing z first (EVPI).
        exact: whether nothing but `costs` comes from a sample.
        notes: sentences on what was sampled, and on each decision's `note`.
        risk: if there is one, the three values are gains in it, and not in the mean.
    """

    decisions: dict[str, Decision]
    price_of_robustness: Estimate | None
    stochastic_solution_value: Estimate | None
    perfect_information_value: Estimate | None
    exact: bool
    notes: tuple[str, ...]
    problem: Problem
    risk: Risk | None = None

    def _table(self) -> list[list[str]]:
        """The headings, and a row for each figure."""
        columns = [self._figures(decision) for decision in self.decisions.values()]
        headings = ["", *(name.replace("_", " ") for name in self.decisions)]
        return [headings, *([label, *(one[label] for one in columns)] for label in columns[0])]

    def _figures(self, decision: Decision) -> dict[str, str]:
        judged = decision.evaluation or _NOT_EVALUATED
        by_rule = decision.rule_evaluation or _NOT_EVALUATED
        promised = decision.solution.objective if decision.solution else None
        figures = {
            "objective in its own model": _cell(promised),
            "mean over the scenarios": _estimate(Estimate(judged.mean, judged.half_width)),
            "standard deviation": _cell(judged.std, "{:.6g}"),
            "share of them infeasible": _cell(100 * judged.infeasible, "{:.3g}%"),
            "mean under its rule": _estimate(Estimate(by_rule.mean, by_rule.half_width)),
        }
        if isinstance(self.risk, CVaR):
            figures["value at risk"] = _cell(judged.value_at_risk)
            figures[title_of(CVaR(self.risk.level))] = _cell(judged.cvar)
        if self.risk is not None:
            figures[title_of(self.risk)] = _estimate(judged.objective)
        return figures

    def _gains(self) -> dict[str, str]:
        return {label: str(getattr(self, name) or "-") for name, label in GAINS.items()}

    def __repr__(self) -> str:
        names = self.problem.x_names[:_SHOWN_DECISIONS]
        x = [
            [name, *("-" if d.x is None else f"{d.x[at]:.8g}" for d in self.decisions.values())]
            for at, name in enumerate(names)
        ]
        headings, *figures = self._table()
        lines = _aligned([headings, *x, *figures])
        if hidden := len(self.problem.x_names) - len(names):
            lines.insert(1 + len(names), f"and {hidden:,} more x")
        lines += [f"{label}: {value}" for label, value in self._gains().items()]
        return "\n".join([*lines, *self.notes])


@dataclass(frozen=True)
class Candidate:
    """How one model's plans did on the held-out rows. The figures are NaN if it had no plans.

    Attributes:
        name: "classical", "moments", or "Wasserstein" and the radius.
        radius: in standard deviations; 0 for the classical model, and None for moments.
        cost: the mean objective, or its risk, in the problem's own sense, over the feasible rows.
        infeasible: the share of rows with no feasible second stage.
        worse_by: than the winner, on the rows where both are feasible. Negative if it is better.
        standard_error: of `worse_by`.
        note: why it has no figures, or what to know of them; or "".
    """

    name: str
    radius: float | None
    cost: float = math.nan
    infeasible: float = math.nan
    worse_by: float = math.nan
    standard_error: float = math.nan
    note: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Choice:
    """The model that did best on held-out rows.

    Attributes:
        solution: the winner, fitted to all rows. Its `uncertainty` is the model.
        winner: its entry in `candidates`.
        candidates: the models that were tried, from the simplest up.
    """

    solution: Solution
    winner: Candidate
    candidates: tuple[Candidate, ...]

    def to_frame(self) -> Any:
        """The candidates as a pandas data frame, with a row for each name."""
        rows = [asdict(one) | {"chosen": one is self.winner} for one in self.candidates]
        return pandas().DataFrame(rows).set_index("name")

    def _table(self) -> list[list[str]]:
        aim = title_of(self.solution.risk)
        rows = [["model", f"held-out {aim}", "infeasible", "worse by", "standard error"]]
        for one in self.candidates:
            worse = _cell(one.worse_by, "{:.4g}"), _cell(one.standard_error, "{:.4g}")
            own = _cell(one.cost, "{:.7g}"), _cell(one.infeasible, "{:.1%}")
            rows.append([one.name, *own, *(("chosen", "") if one is self.winner else worse)])
        return rows

    def __repr__(self) -> str:
        notes = [f"{one.name}: {one.note}" for one in self.candidates if one.note]
        return "\n".join([*_aligned(self._table()), *notes, repr(self.solution)])


def _cell(value: float | None, style: str = "{:.9g}") -> str:
    return "-" if value is None or math.isnan(value) else style.format(value)


def _estimate(estimate: Estimate) -> str:
    return "-" if math.isnan(estimate.value) else str(estimate)


def _aligned(rows: list[list[str]]) -> list[str]:
    """The first column flush left, and the rest flush right."""
    first, *widths = (max(map(len, column)) for column in zip(*rows, strict=True))
    return [
        "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
        for name, *cells in rows
    ]
