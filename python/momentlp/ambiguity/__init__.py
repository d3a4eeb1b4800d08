"""Ambiguity sets beyond the paper's, each solved through the robust or the classical model."""

from momentlp.model.errors import Message, option
from momentlp.model.models import Model

_WITH, _WITHOUT = (
    Message("Support with ", "--support with "),
    Message(", on Moments", ", without --support"),
)
SUPPORT = Model("support, linear or piecewise", _WITH + "a rule", _WITHOUT, has_rule=True)
EXACT_SUPPORT = Model("support, exact", _WITH + option("rule", "exact"), _WITHOUT)
WASSERSTEIN = Model(
    "Wasserstein ball",
    Message("Wasserstein", "--radius"),
    Message(", on Moments or a Support", ", without --radius"),
)
