from typing import Any

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData

_Standard = tuple[
    tuple[Floats, ...],
    tuple[tuple[Any, ...], ...],
    tuple[Any, ...],
    tuple[Any, ...],
    tuple[Floats, Floats, Floats, Floats, Floats],
    float,
    float,
]

FAINT_SLOPE: float

def radius_of(lower: Floats, upper: Floats, mean: Floats, std: Floats, /) -> Floats: ...
def standardise(data: ProblemData, center: Floats, radius: Floats, /) -> _Standard: ...
def standardise_visibly(
    data: ProblemData, lower: Floats, upper: Floats, mean: Floats, radius: Floats, faint: float, /
) -> _Standard: ...
def gap_closed(lower: Any, upper: Any, tol: float, floor: Any, /) -> Any: ...
