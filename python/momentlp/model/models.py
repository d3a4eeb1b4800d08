"""The models: what is optimised, given what is known of z and a rule."""

from typing import Self

from momentlp.model.errors import Message, option


class Model(str):
    """What is known of z names its model in `_model`, and each method names the one it solves.

    Attributes:
        request: how the user asks for it.
        has_rule: whether y must follow a rule, so that a bound holds for that rule alone.
        without: for an ambiguity set's model, ends a refusal that suggests one outside the set.
    """

    request: str
    has_rule: bool
    without: str

    def __new__(cls, name: str, request: str, without: str = "", *, has_rule: bool = False) -> Self:
        model = super().__new__(cls, name)
        model.request, model.without, model.has_rule = request, without, has_rule
        return model


LINEAR = Model("linear", option("rule", "linear"), has_rule=True)
PRINTED = Model("printed", option("printed", True), has_rule=True)
PIECEWISE = Model("piecewise", option("rule", "piecewise"), has_rule=True)
EXACT = Model("exact", option("rule", "exact"))
AUTO = Model("auto", option("rule", "auto"))  # It stands for one of the above.
CLASSICAL = Model(
    "classical", Message("the classical model (Independent or Scenarios)", "--classical")
)

_GIVEN, _WITHOUT = Message("a covariance", "--covariance"), ", without the covariance"
ELLIPSOID = Model("covariance, linear with CVaR", "CVaR with " + _GIVEN, _WITHOUT, has_rule=True)
COVARIANCE = Model(
    "covariance, piecewise or exact", _GIVEN + " with the piecewise or exact rule", _WITHOUT
)
