"""What is to be solved."""

from typing import Any, NamedTuple

from momentlp.model.ambiguity import AmbiguitySet, Known
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Distribution
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk, WorstCase, tail_and_weight


class Task(NamedTuple):
    """A problem, what is known of z, and the arguments of `solve` that choose a model or method."""

    problem: Problem
    known: Known
    rule: str = "linear"
    method: str = "auto"
    solver: str | None = None
    printed: bool = False
    breakpoints: Any = None
    risk: Risk | None = None

    @property
    def model(self) -> str:
        """A key of `MODELS` in engine/methods.py."""
        if isinstance(self.known, Distribution):
            return "classical"
        if isinstance(self.known, AmbiguitySet):
            return dict(self.known._models)[self.rule]
        if self.printed:
            return "printed"
        if self.uses_covariance and self.rule in ("piecewise", "exact"):
            return "covariance"
        # A linear rule's mean cost depends on the mean alone.
        in_tail = self.rule == "linear" and tail_and_weight(self.risk)[1]
        return "ellipsoid" if in_tail and self.uses_covariance else self.rule

    @property
    def uses_covariance(self) -> bool:
        """Whether a covariance can say more than the variances do."""
        known, worst = self.known, isinstance(self.risk, WorstCase)
        return (
            isinstance(known, Moments)
            and known.covariance is not None
            and known._m > 1
            and not worst
        )

    @property
    def has_rule(self) -> bool:
        """Whether y must follow a rule, so that a bound holds for that rule alone."""
        return self.model in ("linear", "printed", "piecewise", "support", "ellipsoid")

    @property
    def data(self) -> ProblemData:
        return self.problem._data

    @property
    def moments(self) -> Moments:
        return self.known if isinstance(self.known, Moments) else self.known.moments()

    def on(self, data: ProblemData) -> "Task":
        """The same task on other numbers, with the same x, y and z."""
        return self._replace(problem=self.problem._with_data(data))
