"""Risk measures: what to optimise in place of the mean of the total objective."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from momentlp.model.arrays import Floats, is_number
from momentlp.model.errors import InputError, Message
from momentlp.tolerances import ROUNDING


@dataclass(frozen=True)
class CVaR:
    """Conditional value at risk: the mean of the worst `1 - level` of the total objective.

    The worst outcomes are the highest costs, or the lowest gains if the problem maximises.

    Args:
        level: between 0 and 1. At 0.95, the worst 5% count.
        weight: from 0 to 1. The objective is `1 - weight` times the mean plus `weight` times CVaR.
    """

    level: float
    weight: float = 1.0

    def __post_init__(self) -> None:
        level, weight = self.level, self.weight
        if not (is_number(level) and 0 < level < 1):
            raise InputError(
                f"The level of CVaR is {level!r}; pass a share between 0 and 1, such as 0.95 for "
                "the worst 5%. For the very worst outcome, use "
                + Message("risk=WorstCase().", "--risk worst.")
            )
        if not (is_number(weight) and 0 <= weight <= 1):
            raise InputError(
                f"The weight of CVaR is {weight!r}; pass a share from 0, for the mean alone, to 1, "
                "for CVaR alone."
            )
        self.__dict__.update(level=float(level), weight=float(weight))

    def _weights(self, costs: Floats, probabilities: Floats) -> Floats:
        """The distribution under which the mean of these costs is their risk."""
        order, tail = np.argsort(-costs, kind="stable"), 1 - self.level
        in_tail = np.empty(len(costs))
        in_tail[order] = np.diff(np.minimum(probabilities[order].cumsum(), tail), prepend=0)
        return (1 - self.weight) * probabilities + self.weight / tail * in_tail


@dataclass(frozen=True)
class WorstCase:
    """The worst total objective over all possible z: every scenario, or the whole support."""

    def _weights(self, costs: Floats, probabilities: Floats) -> Floats:
        weights = np.zeros(len(costs))
        weights[np.where(probabilities > 0, costs, -np.inf).argmax()] = 1
        return weights


Risk = CVaR | WorstCase


def require_risk(risk: Any) -> None:
    if risk is not None and not isinstance(risk, Risk):
        raise InputError(
            f"risk is {risk!r}; pass momentlp.CVaR(0.95), momentlp.WorstCase(), or None for the "
            "mean."
        )


def tail_and_weight(risk: Risk | None) -> tuple[float, float]:
    """The tail's probability, which is 0 for the worst case, and its weight beside the mean."""
    if isinstance(risk, CVaR):
        return 1 - risk.level, risk.weight
    return (1.0, 0.0) if risk is None else (0.0, 1.0)


def risk_of(risk: Risk | None, costs: Floats, probabilities: Floats) -> float:
    """Of a finite distribution of costs, whose probabilities sum to 1."""
    weights = probabilities if risk is None else risk._weights(costs, probabilities)
    return float(weights[weights > 0] @ costs[weights > 0])


def value_at_risk(risk: Risk, costs: Floats, probabilities: Floats) -> float:
    """The least cost that is exceeded with a probability of at most `1 - level`."""
    if isinstance(risk, WorstCase):
        return risk_of(risk, costs, probabilities)
    order = np.argsort(costs)
    below = probabilities[order].cumsum()
    rounding = ROUNDING * len(costs) ** 0.5
    return float(costs[order[below.searchsorted(risk.level * below[-1] * (1 - rounding))]])


def losses_of(risk: Risk | None, costs: Floats, threshold: float) -> Floats:
    """Numbers whose mean is the risk, if `threshold` is the value at risk of all the costs."""
    tail, weight = tail_and_weight(risk)
    if not weight or not np.isfinite(threshold):
        return costs
    excess = np.maximum(costs - threshold, 0) / (tail or 1)
    return (1 - weight) * costs + weight * (threshold + excess)


def title_of(risk: Risk | None) -> str:
    """For a table or a plot."""
    if not isinstance(risk, CVaR):
        return "mean" if risk is None else "worst case"
    title = f"{100 * risk.level:.10g}% CVaR"
    return (
        title if risk.weight == 1 else f"{1 - risk.weight:.6g} mean + {risk.weight:.6g} x {title}"
    )
