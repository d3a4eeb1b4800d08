"""The check that every answer passes before it is called optimal, in the user's own units."""

from typing import NamedTuple

from momentlp._core import rule as core
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.moments import Moments
from momentlp.model.rules import LinearRule
from momentlp.runtime.control import FEASIBILITY_TOL
from momentlp.runtime.standard import Standard


class Check(NamedTuple):
    """The recomputed cost, and the worst violation relative to its constraint's terms."""

    cost: float
    violation: float

    @property
    def passed(self) -> bool:
        return self.violation <= FEASIBILITY_TOL


def check_first_stage(data: ProblemData, standard: Standard, x: Floats) -> float:
    """How far x is from X. `standard` gives only the units that say what is small."""
    return core.check_first_stage(data, standard, x)


def check_linear(
    data: ProblemData,
    standard: Standard,
    moments: Moments,
    x: Floats,
    rule: LinearRule,
    threads: int = 1,
) -> Check:
    """x against X, and the rule against every row and bound over the whole box of `moments`."""
    return Check(
        *core.check_linear(data, standard, moments, x, rule.intercept, rule._slopes, threads)
    )
