from typing import Any

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData

def standardise(
    data: ProblemData, center: Floats, radius: Floats, /
) -> tuple[
    tuple[Floats, ...],
    tuple[tuple[Any, ...], ...],
    tuple[Any, ...],
    tuple[Floats, Floats, Floats, Floats],
    float,
]: ...
