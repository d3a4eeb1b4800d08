from typing import Any

from momentlp.model.arrays import Floats, Ints
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.moments import Moments
from momentlp.runtime.standard import Standard

# Columns' costs and bounds, columns, rows' bounds, rows, and old rows with their new bounds.
_Changes = tuple[
    tuple[Floats, Floats, Floats],
    tuple[Any, ...],
    tuple[Floats, Floats],
    tuple[Any, ...],
    tuple[Ints, Floats, Floats],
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
        whole_blocks: bool,
        all_rows: bool,
        penalty: float,
        /,
    ) -> None: ...
    def take_whole(self) -> _Changes: ...
    def take_changes(self) -> _Changes: ...
    def cost(self) -> Floats: ...
    def artificials(self) -> Ints: ...
    def fix_artificials(self) -> None: ...
    def screen(self, primal: Floats, ray: bool, most: int, threads: int, /) -> int: ...
    def price(self, duals: Floats, phase_one: bool, most: int, threads: int, /) -> int: ...
    def dual_bound(self, cost: Floats, primal: Floats, duals: Floats, /) -> float: ...
    def decision(self, primal: Floats, /) -> tuple[Floats, Floats, tuple[Any, ...]]: ...
    def prices(self, primal: Floats, duals: Floats, /) -> tuple[Floats, Floats, Floats]: ...
