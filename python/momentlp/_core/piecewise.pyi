from typing import Any

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import Grid

def check_piecewise(
    data: ProblemData,
    standard: Standard,
    grid: Grid,
    x: Floats,
    intercept: Floats,
    slopes: Csc,
    threads: int,
    /,
) -> tuple[float, float, Floats]: ...

class PiecewiseMaster:
    def __init__(self, data: ProblemData, grid: Grid, support: Csc, /) -> None: ...
    def take_program(
        self,
    ) -> tuple[Floats, tuple[Any, ...], Floats, int, tuple[Any, ...], Floats]: ...
    def slopes(self, primal: Floats, /) -> tuple[Any, ...]: ...
    def duals(
        self, primal: Floats, equality_duals: Floats, cone_duals: Floats, /
    ) -> tuple[Floats, ...]: ...
