from typing import Any

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.robust.conic.family import Family
from momentlp.solvers.program import ConeProgram

VAST_SECOND_MOMENT: float
COST_SIZE: float
SLOPE_NOISE: float

def appraise(
    program: ConeProgram, primal: Floats, equality_duals: Floats, cone_duals: Floats, /
) -> tuple[float, float, float]: ...

class Condenser:
    def __init__(self, program: ConeProgram, /) -> None: ...
    def condensed(self) -> tuple[Floats, tuple[Any, ...], Floats, tuple[Any, ...], Floats]: ...
    def expand(self, values: Floats, /) -> Floats: ...

class LinearForm:
    def __init__(
        self, data: ProblemData, family: Family, every_cost: bool, /
    ) -> None: ...
    def size(self) -> tuple[int, int, int, int, int, int, int]: ...
    def starts(self) -> list[int]: ...
    def write(self) -> tuple[Floats, tuple[Any, ...], Floats, tuple[Any, ...], Floats]: ...
