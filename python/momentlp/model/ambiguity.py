"""What the engine knows of an ambiguity set. The sets themselves are in `momentlp.ambiguity`."""

from typing import TYPE_CHECKING, ClassVar

from momentlp.model.arrays import Floats, Ints
from momentlp.model.distributions import Distribution
from momentlp.model.models import Model
from momentlp.model.moments import Moments
from momentlp.model.names import AboutZ
from momentlp.model.problem import Problem

if TYPE_CHECKING:
    from momentlp.model.lifting import Lifting


class AmbiguitySet(AboutZ):
    """A family of distributions, other than that of `Moments`, whose worst case is optimised."""

    _models: ClassVar[dict[str, Model]]  # For each value of `rule` that the set takes.
    _outline: Moments

    def moments(self) -> Moments:
        """A range that holds every possible z, and a typical value and spread within it."""
        return self._outline

    @property
    def _m(self) -> int:
        return self._outline._m

    def _model(self, rule: str, risk: object) -> Model:
        return self._models[rule]

    def _possible(self, problem: Problem) -> tuple[Problem, Moments | Distribution]:
        """Values of z that every x must serve, among which a diagnosis looks for a cause."""
        raise NotImplementedError

    def _lifting(self, bends: tuple[Ints, Floats] | None = None) -> "Lifting":
        """For a model with a rule: the polytope on which its worst case is a linear rule's."""
        raise NotImplementedError


# Everything that can be known of z.
Known = Moments | Distribution | AmbiguitySet
