"""Which z each y may depend on: nonanticipativity, for a rule that runs over many periods."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from momentlp.model.arrays import Names, as_floats
from momentlp.model.errors import InputError, suggestion
from momentlp.model.labels import labels_of, require_same_order
from momentlp.model.matrix import Csc
from momentlp.model.names import matching

_MOST_PAIRS = 10**8


def hidden_slopes(sees: Any, y_names: Names, z_names: Names) -> Csc:
    """`Problem`'s argument as the pattern of the slopes that must be zero."""
    if sees is None:
        return Csc.zeros(0, 0)
    shape = len(y_names), len(z_names)
    if shape[0] * shape[1] > _MOST_PAIRS:
        raise InputError(
            f"sees would cover {shape[0]:,} y and {shape[1]:,} z, past the limit of "
            f"{_MOST_PAIRS:,} pairs. Use fewer periods, or fewer z in each."
        )
    if isinstance(sees, Mapping):
        return Csc.from_dense(np.where(_by_name(sees, y_names, z_names), 0.0, 1))
    require_same_order("sees", labels_of(sees, 0), y_names)
    require_same_order("sees", labels_of(sees, 1), z_names)
    table = as_floats("sees", sees)
    if table.shape != shape:
        raise InputError(
            f"sees has shape {table.shape}, but needs {shape}: a row for each y, and a column for "
            "each z. Or pass {y name: z names}."
        )
    if len(bad := np.argwhere((table != 0) & (table != 1))):
        y, z = bad[0]
        raise InputError(f"sees[{y}, {z}] is {table[y, z]:g}; pass True or False.")
    return Csc.from_dense(1.0 - table)


def _by_name(sees: Mapping[Any, Any], y_names: Names, z_names: Names) -> NDArray[np.bool_]:
    """Globs add up, and a y's own name overrides them. A y that no key matches sees all of z."""
    y_places, z_places = ({name: at for at, name in enumerate(own)} for own in (y_names, z_names))
    table = np.zeros((len(y_names), len(z_names)), bool)
    listed = np.zeros(len(y_names), bool)
    for key in sorted(sees, key=lambda key: not _is_glob(key, y_places)):
        seen = sees[key]
        if seen is None:
            raise InputError(f"sees[{key!r}] is None; pass [] for no z, or '*' for all of them.")
        patterns = seen if np.iterable(seen) and not isinstance(seen, str) else [seen]
        rows = _places(key, y_places, "y")
        listed[rows] = True
        if not _is_glob(key, y_places):
            table[rows] = False
        columns = [at for pattern in patterns for at in _places(pattern, z_places, "z")]
        table[np.ix_(np.array(rows), np.array(columns, int))] = True
    return table | ~listed[:, None]


def _is_glob(key: Any, places: Mapping[str, int]) -> bool:
    return isinstance(key, str) and key not in places


def _places(pattern: Any, places: Mapping[str, int], kind: str) -> list[int]:
    """Those that a name, a glob or a position stands for."""
    if str(pattern) in places:
        return [places[str(pattern)]]
    is_position = isinstance(pattern, int | np.integer) and not isinstance(pattern, bool)
    if is_position and 0 <= pattern < len(places):
        return [int(pattern)]
    if isinstance(pattern, str) and (found := matching(pattern, places)):
        return [places[name] for name in found]
    cure = suggestion(str(pattern), places) or f" Use a name or a glob of {kind}_names."
    raise InputError(f"sees has {pattern!r}, which matches no {kind}.{cure}")
