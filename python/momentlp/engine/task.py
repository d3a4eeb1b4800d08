"""What is to be solved."""

from typing import Any, NamedTuple

from momentlp.model.ambiguity import Known
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Discrete, Distribution, possible_factors
from momentlp.model.models import PRINTED, Model
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk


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
    def model(self) -> Model:
        return PRINTED if self.printed else self.known._model(self.rule, self.risk)

    @property
    def has_rule(self) -> bool:
        return self.model.has_rule

    @property
    def data(self) -> ProblemData:
        return self.problem._data

    @property
    def moments(self) -> Moments:
        return self.known if isinstance(self.known, Moments) else self.known.moments()

    @property
    def factors(self) -> list[Discrete]:
        """Of the classical model: the independent blocks of z, with their possible outcomes."""
        assert isinstance(self.known, Distribution)
        return possible_factors(self.known)

    def on(self, data: ProblemData) -> "Task":
        """The same task on other numbers, with the same x, y and z."""
        return self._replace(problem=self.problem._with_data(data))
