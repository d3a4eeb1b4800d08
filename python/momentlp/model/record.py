"""The fields of a `Solution`, for the layers below it: those that read and write one."""

import math
from dataclasses import dataclass, field
from typing import Any

from momentlp.model.ambiguity import Known
from momentlp.model.arrays import Floats, frozen
from momentlp.model.problem import Problem
from momentlp.model.reports import Diagnosis, Gap, ShadowPrices
from momentlp.model.risk import Risk
from momentlp.model.rules import Rule
from momentlp.model.status import Status

_SHOWN_DECISIONS = 6


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Record:
    """A decision, its objective and the evidence for it, in the user's units and sense.

    Attributes:
        status: how the solve ended.
        objective: that of x and the rule, or NaN if there is no x.
        x: the first-stage decision, or None.
        rule: call it with z to get the second-stage decision.
        lower_bound, upper_bound: the optimum of the model that was solved lies between them.
        method: the route that gave the answer.
        message: the reason for any status but "optimal".
        timings: seconds by phase, with the whole under "total".
        history: (seconds, lower bound, upper bound) as the solve went.
        gap, duals: with `gap=True`, what any other rule could gain, and shadow prices.
        diagnosis: why the problem is infeasible or unbounded.
        problem, uncertainty, risk: what was solved. With no risk, the objective is the mean.
    """

    status: Status
    objective: float = math.nan
    x: Floats | None = None
    rule: Rule | None = None
    lower_bound: float = -math.inf
    upper_bound: float = math.inf
    method: str = ""
    message: str = ""
    timings: dict[str, float] = field(default_factory=dict)
    history: tuple[tuple[float, float, float], ...] = ()
    gap: Gap | None = None
    duals: ShadowPrices | None = None
    diagnosis: Diagnosis | None = None
    problem: Problem
    uncertainty: Known
    risk: Risk | None = None

    def __post_init__(self) -> None:
        if self.rule is not None and not self.problem._names["z"] and self.uncertainty.names:
            self.rule._set(_z_names=self.uncertainty.names)

    @property
    def decisions(self) -> dict[str, float]:
        """x by name. Empty if there is no x."""
        if self.x is None:
            return {}
        return dict(zip(self.problem.x_names, self.x.tolist(), strict=True))

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state)
        if self.x is not None:
            frozen(self.x)

    def __repr__(self) -> str:
        parts = [f"status={self.status!r}"]
        if self.x is not None:
            decisions = list(self.decisions.items())
            shown = [f"{name}: {value:.8g}" for name, value in decisions[:_SHOWN_DECISIONS]]
            shown += ["..."] * (len(decisions) > _SHOWN_DECISIONS)
            parts += [f"objective={self.objective:.10g}", f"x={{{', '.join(shown)}}}"]
        parts.append(f"method={self.method!r}")
        if self.message:
            parts.append(f"message={self.message!r}")
        return f"Solution({', '.join(parts)})"
