"""Check that a problem and what is known of z belong together."""

from typing import Any

from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError
from momentlp.model.labels import require_same_order
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem


def require_distribution(problem: Any, distribution: Any) -> None:
    if not isinstance(distribution, Distribution):
        raise InputError(
            f"distribution is a {type(distribution).__name__}; pass Independent or Scenarios."
        )
    _require_same_z(problem, distribution)


def require_moments(problem: Any, moments: Any) -> None:
    if not isinstance(moments, Moments):
        raise InputError(
            f"What is known of z is a {type(moments).__name__}; pass Moments for the robust "
            "model, or Independent or Scenarios for the classical one."
        )
    _require_same_z(problem, moments)


def require_problem(problem: Any) -> None:
    if not isinstance(problem, Problem):
        raise InputError(f"problem is a {type(problem).__name__}; pass a momentlp.Problem.")


def _require_same_z(problem: Any, known: Moments | Distribution) -> None:
    require_problem(problem)
    kind = type(known).__name__
    if known._m != problem._data.m:
        raise InputError(
            f"{kind} describes {known._m} z, but the problem has {problem._data.m}. "
            "Give b_z one column for each z, of zeros where a z is not in b."
        )
    if known._order:
        require_same_order(kind, known._order, problem.z_names, "problem.z_names")
