"""What the engine knows of an ambiguity set. The sets themselves are in `momentlp.ambiguity`."""

from momentlp.model.distributions import Distribution
from momentlp.model.moments import Moments
from momentlp.model.names import AboutZ


class AmbiguitySet(AboutZ):
    """A family of distributions, other than that of `Moments`, whose worst case is optimised."""

    # A key of `MODELS` in engine/methods.py, and the values of `rule` that the set takes.
    _model: str
    _rules: tuple[str, ...]
    _outline: Moments

    def moments(self) -> Moments:
        """A range that holds every possible z, and a typical value and spread within it."""
        return self._outline

    @property
    def _m(self) -> int:
        return self._outline._m

    def _possible(self) -> Moments | Distribution:
        """Values of z that every x must serve, among which a diagnosis looks for a cause."""
        return self._outline


# Everything that can be known of z.
Known = Moments | Distribution | AmbiguitySet
