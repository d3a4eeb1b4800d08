from typing import Any

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.robust.piecewise.grid import Grid
from momentlp.runtime.standard import Standard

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
