from typing import Any

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.runtime.control import Control

# Columns' costs and bounds, columns, rows' bounds, and rows.
_Changes = tuple[
    tuple[Floats, Floats, Floats],
    tuple[Any, ...],
    tuple[Floats, Floats],
    tuple[Any, ...],
]

def check_first_stage(data: ProblemData, standard: Standard, x: Floats, /) -> float: ...
def check_linear(
    data: ProblemData,
    standard: Standard,
    moments: Moments,
    x: Floats,
    intercept: Floats,
    slopes: Csc,
    threads: int,
    /,
) -> tuple[float, float]: ...

class RuleMaster:
    def __init__(
        self,
        data: ProblemData,
        lower: Floats,
        upper: Floats,
        generate: bool,
        all_rows: bool,
        penalty: float,
        /,
    ) -> None: ...
    def take_whole(self) -> _Changes: ...
    def take_changes(self) -> _Changes: ...
    def cost(self) -> Floats: ...
    def artificials(self) -> Ints: ...
    def has_generated_blocks(self) -> bool: ...
    def screen(self, primal: Floats, ray: bool, most: int, threads: int, /) -> int: ...
    def decision(self, primal: Floats, /) -> tuple[Floats, Floats, tuple[Any, ...]]: ...
    def prices(self, primal: Floats, duals: Floats, /) -> tuple[Floats, Floats, Floats]: ...

class BlockPricer:
    def __init__(self, master: RuleMaster, /) -> None: ...
    def improve(
        self, primal: Floats, duals: Floats, phase_one: bool, control: Control, /
    ) -> int: ...
    def open_blocks(self) -> Ints: ...
    def program(self, block: int, /) -> _Changes: ...
    def accept(self, block: int, primal: Floats, duals: Floats, /) -> bool: ...
    def shortfall(self, x_lower: Floats, x_upper: Floats, /) -> float: ...
