"""What the engine knows of an ambiguity set. The sets themselves are in `momentlp.ambiguity`."""

from momentlp.model.distributions import Distribution
from momentlp.model.moments import Moments
from momentlp.model.names import AboutZ
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule, SlopedRule


class AmbiguitySet(AboutZ):
    """A family of distributions, other than that of `Moments`, whose worst case is optimised."""

    # Each value of `rule` that the set takes, with its key of `MODELS` in engine/methods.py.
    _models: tuple[tuple[str, str], ...]
    _outline: Moments

    def moments(self) -> Moments:
        """A range that holds every possible z, and a typical value and spread within it."""
        return self._outline

    @property
    def _m(self) -> int:
        return self._outline._m

    def _possible(self, problem: Problem) -> tuple[Problem, Moments | Distribution]:
        """Values of z that every x must serve, among which a diagnosis looks for a cause."""
        raise NotImplementedError

    def _as_linear(self, problem: Problem, rule: SlopedRule) -> tuple[Problem, Moments, LinearRule]:
        """For the check: the same decision as a linear rule, whose worst case is the objective."""
        raise NotImplementedError


# Everything that can be known of z.
Known = Moments | Distribution | AmbiguitySet
