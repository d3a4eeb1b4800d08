from typing import Any

from momentlp.engine.standard import Standard
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import Grid
from momentlp.robust.piecewise.slack_form import Blocks
from momentlp.runtime.control import Control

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

class ProposalMaster:
    def __init__(self, data: ProblemData, grid: Grid, blocks: Blocks, /) -> None: ...
    def take_changes(self) -> tuple[Any, ...]: ...
    def expect_binding(self, prices: Floats, /) -> None: ...
    def y_at_center(self, primal: Floats, /) -> Floats: ...
    def take_shortfall(self, primal: Floats, /) -> float: ...
    def add_margins(self, primal: Floats, /) -> bool: ...
    def add_cuts(self, primal: Floats, allowed: float, /) -> float: ...
    def weights(self, duals: Floats, /) -> Floats: ...
    def slopes(self, primal: Floats, /) -> tuple[Any, ...]: ...

class PiecewisePricer:
    def __init__(self, data: ProblemData, grid: Grid, blocks: Blocks, /) -> None: ...
    def propose(
        self,
        master: ProposalMaster,
        prices: Floats,
        weights: Floats,
        duals: Floats,
        cost_weight: float,
        control: Control,
        /,
    ) -> None: ...
    def cut(
        self, prices: Floats, weights: Floats, x: Floats, with_support: bool, control: Control, /
    ) -> tuple[float, Floats, tuple[Any, ...]]: ...
