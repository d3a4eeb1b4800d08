"""A data frame's column of probabilities, or of other weights."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np

from momentlp.model.arrays import Floats, Names, as_vector
from momentlp.model.errors import InputError, warn
from momentlp.model.labels import keys_of
from momentlp.model.names import pick_by_name

_PROBABILITY = re.compile(r"(scenario )?prob(s|ability|abilities)?( in| pct| percent| p)?")
_ROUNDING = 0.0201  # Six probabilities of 0.17 add up to 1.02.
UNREPORTED_ROUNDING = 0.0011


def is_probability(heading: str) -> bool:
    return bool(_PROBABILITY.fullmatch(" ".join(re.findall(r"[^\W_]+", heading.casefold()))))


def adds_up(probabilities: Floats, rounding: float = _ROUNDING) -> bool:
    """To 1 or to 100, but for rounding."""
    return any(abs(probabilities.sum() / whole - 1) <= rounding for whole in (1, 100))


def split_weights(argument: str, table: Any, weights: Any, names: Names | None) -> tuple[Any, Any]:
    """A data frame or mapping without its column of probabilities, and the rows' weights.

    `weights` that are given win. If they name a column, it may have any sum. A column in `names`
    is a z, whatever it is called. Weights from a column are returned with the sum 1.
    """
    mapping = isinstance(table, Mapping) and not hasattr(table, "shape")  # A DOK matrix is a dict.
    if not (mapping or hasattr(table, "columns")) or not (keys := keys_of(table)):
        return table, weights
    found = [key for key in keys if is_probability(str(key)) and key not in (names or ())]
    unless = "If it is a z, give its name in names=, or in the problem's z_names."
    if len(found) > 1 and weights is None:
        raise InputError(f"{argument} has several columns of probabilities, {found}; keep one.")
    if isinstance(weights, str) or (found and weights is None):
        heading = found[0] if weights is None else weights
        column = as_vector(f"{argument}[{heading!r}]", *pick_by_name(argument, table, [heading]))
        if (column < 0).any() or not column.any():
            raise InputError(f"The weights in {heading!r} must be 0 or more, and not all 0.")
        if weights is None and not adds_up(column, UNREPORTED_ROUNDING):
            total = f"{argument}: the probabilities in {heading!r} add up to {column.sum():.9g}"
            if not adds_up(column):
                raise InputError(f"{total}, not to 1 or 100. Correct the column. {unless}")
            warn(f"{total}, so each was divided by that.")
        found, weights = [*found, heading], column / np.sum(column)
    kept = [key for key in keys if key not in found]
    if not kept:
        raise InputError(f"{argument} has no column but the weights. {unless}")
    if mapping:
        return {key: table[key] for key in kept}, weights
    return table[kept] if found else table, weights
