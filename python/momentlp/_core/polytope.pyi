from typing import Any

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.runtime.control import Control

class PolytopeSolver:
    def iterate(self, control: Control, /) -> tuple[float, float, float]: ...
    def bound(self) -> float: ...
    def decision(self) -> tuple[Floats, Floats, tuple[Any, ...]]: ...

def solver(
    data: ProblemData, nodes: Floats, usage: Floats, room: Floats, /
) -> PolytopeSolver | None: ...
