"""The models: what is optimised, given what is known of z and a rule."""

from typing import Self

from momentlp.model.errors import Message, option


class Model(str):
    """What is known of z names its model in `_model`, and each method names the one it solves.

    Attributes:
        heading: for the reference.
        request: how the user asks for it.
        has_rule: whether y must follow a rule, so that a bound holds for that rule alone.
        without: for an ambiguity set's model, ends a refusal that suggests one outside the set.
    """

    heading: str
    request: str
    has_rule: bool
    without: str

    def __new__(
        cls, name: str, heading: str, request: str, *, has_rule: bool = False, without: str = ""
    ) -> Self:
        model = super().__new__(cls, name)
        vars(model).update(heading=heading, request=request, has_rule=has_rule, without=without)
        return model


LINEAR = Model("linear", "linear rule", option("rule", "linear"), has_rule=True)
PRINTED = Model("printed", "linear rule as printed", option("printed", True), has_rule=True)
PIECEWISE = Model("piecewise", "piecewise rule", option("rule", "piecewise"), has_rule=True)
EXACT = Model("exact", "exact", option("rule", "exact"))
AUTO = Model("auto", "the simplest rule", option("rule", "auto"))  # It stands for one of the above.
CLASSICAL = Model(
    "classical",
    "classical",
    Message("the classical model (Independent or Scenarios)", "--classical"),
)

_COVARIANCE, _WITHOUT = Message("a covariance", "--covariance"), ", without the covariance"
ELLIPSOID = Model(
    "ellipsoid",
    "covariance, linear rule with CVaR",
    "CVaR with " + _COVARIANCE,
    has_rule=True,
    without=_WITHOUT,
)
COVARIANCE = Model(
    "covariance",
    "covariance, piecewise or exact",
    _COVARIANCE + " with the piecewise or exact rule",
    without=_WITHOUT,
)
