"""What `compare` returns."""

import math
from dataclasses import dataclass, field

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.problem import Problem
from momentlp.model.risk import CVaR, Risk, title_of
from momentlp.solution import Solution

_SHOWN_DECISIONS = 8
_ABSENT = "-"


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

    def __repr__(self) -> str:
        values = {
            "price of robustness": self.price_of_robustness,
            "value of the stochastic solution": self.stochastic_solution_value,
            "value of perfect information": self.perfect_information_value,
        }
        names = self.problem.x_names[:_SHOWN_DECISIONS]
        labels = ["", *names, "promised", "expected", "under its rule", "std", "infeasible"]
        labels += tail_figures(self.risk, None)
        columns = [
            [
                name.replace("_", " "),
                *_cells(decision, len(names)),
                *tail_figures(self.risk, decision.evaluation).values(),
            ]
            for name, decision in self.decisions.items()
        ]
        aligned = [[label.ljust(max(map(len, labels))) for label in labels]]
        aligned += [[cell.rjust(max(map(len, cells))) for cell in cells] for cells in columns]
        lines = ["  ".join(row) for row in zip(*aligned, strict=True)]
        if hidden := len(self.problem.x_names) - len(names):
            lines.insert(1 + len(names), f"and {hidden:,} more x")
        lines += [f"{label}: {value or _ABSENT}" for label, value in values.items()]
        return "\n".join([*lines, *self.notes])


def tail_figures(risk: Risk | None, evaluation: Evaluation | None) -> dict[str, str]:
    """The rows that a risk adds to a table."""
    figures = {}
    if isinstance(risk, CVaR):
        figures["value at risk"] = evaluation and evaluation.value_at_risk
        figures[title_of(CVaR(risk.level))] = evaluation and evaluation.cvar
    cells = {name: _ABSENT if value is None else f"{value:.9g}" for name, value in figures.items()}
    if risk is not None:
        cells[title_of(risk)] = str(evaluation.objective) if evaluation else _ABSENT
    return cells


def _cells(decision: Decision, shown: int) -> list[str]:
    solution, evaluation = decision.solution, decision.evaluation
    if solution is None or solution.x is None or evaluation is None:
        return [_ABSENT] * (shown + 5)
    return [
        *(f"{value:.8g}" for value in solution.x[:shown]),
        f"{solution.objective:.9g}",
        _mean(evaluation),
        _mean(decision.rule_evaluation),
        _ABSENT if math.isnan(evaluation.std) else f"{evaluation.std:.6g}",
        _ABSENT if math.isnan(evaluation.infeasible) else f"{100 * evaluation.infeasible:.3g}%",
    ]


def _mean(evaluation: Evaluation | None) -> str:
    if evaluation is None or math.isnan(evaluation.mean):
        return _ABSENT
    return str(Estimate(evaluation.mean, evaluation.half_width))
