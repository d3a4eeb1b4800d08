"""What a solution can carry beside its decision."""

from dataclasses import dataclass

from momentlp.model.distributions import Scenarios


@dataclass(frozen=True)
class Gap:
    """How far a rule's objective can be from the best under any rule.

    Attributes:
        bound: no decision does better than this, under any rule.
        absolute, relative: the distance from the solution's objective to the bound.
        worst_case: a distribution that fits what is known, under which no decision does better
            than the bound.
    """

    bound: float
    absolute: float
    relative: float
    worst_case: Scenarios


@dataclass(frozen=True)
class ShadowPrices:
    """By name, the objective's rate of change with each of these numbers.

    Attributes:
        x_constraints: the bound of each first-stage constraint.
        mean, variance, lower, upper: those of each z.
    """

    x_constraints: dict[str, float]
    mean: dict[str, float]
    variance: dict[str, float]
    lower: dict[str, float]
    upper: dict[str, float]


@dataclass(frozen=True)
class Diagnosis:
    """Why a problem is infeasible or unbounded.

    Attributes:
        cause: "first_stage" (X is empty), "support" (no x serves every z), "rule" (only the rule's
            shape is at fault), "infinite_cost" (some z is limited by nothing), "unbounded" or
            "unknown".
        rows: the names of the rows in conflict.
        z: points of the support that no x serves together, each by name. An infinite entry
            stands for all values beyond some point.
        variables: the names of the variables along an unbounded ray, or of the z that make the
            cost infinite.
    """

    cause: str
    rows: tuple[str, ...] = ()
    z: tuple[dict[str, float], ...] = ()
    variables: tuple[str, ...] = ()
