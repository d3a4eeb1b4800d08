"""Ambiguity sets beyond the paper's, each solved through the robust or the classical model."""

from momentlp.model.errors import Message, option
from momentlp.model.models import Model

_SUPPORT, _ON_MOMENTS = (
    Message("Support", "--support"),
    Message(", on Moments", ", without --support"),
)
SUPPORT = Model(
    "support",
    "support, linear or piecewise rule",
    _SUPPORT + " with a rule",
    has_rule=True,
    without=_ON_MOMENTS,
)
EXACT_SUPPORT = Model(
    "exact support",
    "support, exact",
    _SUPPORT + " with " + option("rule", "exact"),
    without=_ON_MOMENTS,
)
WASSERSTEIN = Model(
    "wasserstein",
    "Wasserstein ball",
    Message("Wasserstein", "--radius"),
    without=Message(", on Moments or a Support", ", without --radius"),
)
