"""The classes that a pickle from 0.1.1 names, for a problem that came from CVXPY."""

from collections import namedtuple
from typing import Any

import numpy as np

from momentlp.io.converted import ConvertedProblem, Symbol

_Place = namedtuple("_Place", "id name shape vector span")


class CvxpyProblem(ConvertedProblem):
    def __setstate__(self, state: dict[str, Any]) -> None:
        for key, name, shape, vector, span in state.pop("_places", ()):
            positions = np.r_[span].reshape(shape) + (state["_data"].n if vector == "y" else 0)
            symbols = state.setdefault("_parameters" if vector == "z" else "_variables", [])
            symbols.append(Symbol(name, positions, id=key))
        super().__setstate__({"_parameters": [], **state})
