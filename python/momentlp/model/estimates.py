"""Figures that are exact, or come from a sample with a stated error."""

import math
from dataclasses import dataclass

from momentlp.model.risk import Risk, title_of


@dataclass(frozen=True)
class Estimate:
    """`value` ± `half_width` is a 95% confidence interval. An exact value has the half-width 0."""

    value: float
    half_width: float = 0.0

    def __str__(self) -> str:
        if not self.half_width or not math.isfinite(self.value):
            return f"{self.value:.9g}"
        return f"{self.value:.9g} ± {float(f'{self.half_width:.3g}'):g}"


@dataclass(frozen=True, repr=False, kw_only=True)
class Evaluation:
    """What a decision achieves on a distribution, in the problem's own sense and units.

    Attributes:
        mean, std: of the objective, over the scenarios in which the decision is feasible. They
            are NaN if there is none, or if the time ran out before the first.
        infeasible: the probability of the other scenarios.
        half_width, infeasible_half_width: of 95% intervals for `mean` and `infeasible`.
        samples: the number of draws, or None if the figures are exact.
        risk: the risk that was asked for. Without one, the next four are None.
        value_at_risk, cvar: where the bad tail starts, and its mean, over the feasible scenarios.
            For `WorstCase`, both are the worst objective that was seen.
        risk_value, risk_half_width: the risk itself, with the mean's weight, and its 95% interval.
    """

    mean: float
    std: float
    infeasible: float
    half_width: float = 0.0
    infeasible_half_width: float = 0.0
    samples: int | None = None
    risk: Risk | None = None
    value_at_risk: float | None = None
    cvar: float | None = None
    risk_value: float | None = None
    risk_half_width: float | None = None

    @property
    def exact(self) -> bool:
        return self.samples is None

    @property
    def objective(self) -> Estimate:
        """The risk if there is one, and otherwise the mean."""
        if self.risk_value is None:
            return Estimate(self.mean, self.half_width)
        return Estimate(self.risk_value, self.risk_half_width or 0.0)

    def __repr__(self) -> str:
        tail = ""
        if self.risk is not None:
            tail = (
                f"value_at_risk={self.value_at_risk:.9g}, {title_of(self.risk)}={self.objective}, "
            )
        mean = f"{Estimate(self.mean, self.half_width)}" + " where feasible" * (self.infeasible > 0)
        return (
            f"Evaluation(mean={mean}, std={self.std:.6g}, {tail}"
            f"infeasible={Estimate(self.infeasible, self.infeasible_half_width)}, "
            + ("exact)" if self.exact else f"samples={self.samples:,})")
        )
