"""The base of our immutable values."""

from typing import Any, Self

import numpy as np

from momentlp.model.arrays import frozen


class Value:
    """Refuses assignment. Subclasses fill their `__dict__` once, through `_set`."""

    def _set(self, **fields: Any) -> None:
        self.__dict__.update(fields)

    def _with(self, **fields: Any) -> Self:
        other = object.__new__(type(self))
        other.__setstate__(self.__dict__ | fields)
        return other

    def __setattr__(self, name: str, value: object = None) -> None:
        raise AttributeError(f"{type(self).__name__} is immutable; build a new one instead.")

    __delattr__ = __setattr__

    def __setstate__(self, state: dict[str, Any]) -> None:
        for field in state.values():
            if isinstance(field, np.ndarray):
                frozen(field)
        self._set(**state)
