"""The paper's three examples, and a family of the same kind at any size.

Each is a cost to minimise, so its optimum is minus the profit that the paper prints.
"""

from typing import Any

import numpy as np

from momentlp.examples.example import Example
from momentlp.model.arrays import Floats, Names, as_count
from momentlp.model.distributions import Independent, as_generator
from momentlp.model.errors import InputError
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem

_STEEL_PRICE = 58
_WRENCH_AND_PLIER_HOURS = [[1, 1], [0.3, 0.5]]
# Example 3: a procedure's hours per wrench and per plier, then its four possible capacities.
_PROCEDURES = [
    [1.0, 1.0, 21, 21.5, 22, 22.5],
    [0.9, 0.7, 20, 20.5, 20.8, 21.7],
    [0.8, 0.7, 18, 18.5, 19, 20.2],
    [0.6, 0.8, 17, 17.4, 18.2, 18.9],
    [0.4, 0.9, 15, 15.5, 16, 16.5],
    [0.8, 0.5, 12, 12.5, 13.5, 14.5],
    [0.5, 0.3, 11, 11.5, 11.7, 12.3],
    [0.4, 0.6, 9.5, 10, 10.5, 11.4],
    [0.2, 0.9, 8, 8.5, 8.9, 9.2],
    [0.3, 0.5, 7.5, 7.8, 8.6, 8.95],
]


def example_1(*, dummy: bool = False) -> Example:
    """Wrenches and pliers, with two possible capacities for each of two machines.

    `dummy=True` gives the paper's own form: the steel row is an equality, and its right-hand side
    is an extra z that is always 0 but has the support [-1, 1].
    """
    return _tools(_WRENCH_AND_PLIER_HOURS, [[21, 25], [8, 10]], ["molding", "assembly"], dummy)


def example_2(*, dummy: bool = False) -> Example:
    """Example 1 with 1,000 capacities for each machine, evenly spaced in the paper's intervals."""
    spread = np.linspace(-0.5, 0.5, 500)
    values = [np.r_[low + spread, high + spread] for low, high in ((21, 25), (8, 10))]
    return _tools(_WRENCH_AND_PLIER_HOURS, values, ["molding", "assembly"], dummy)


def example_3(procedures: int = 10, *, dummy: bool = False) -> Example:
    """Example 1 with up to ten procedures, each with four possible capacities."""
    if as_count("procedures", procedures) > len(_PROCEDURES):
        raise InputError(f"procedures is {procedures}; for more than 10, use steel_family.")
    table = np.array(_PROCEDURES[:procedures])
    names = [f"procedure_{number + 1}" for number in range(procedures)]
    return _tools(table[:, :2], table[:, 2:], names, dummy)


def steel_family(m: int, n: int = 2, seed: int = 0) -> Example:
    """Example 3 with m random procedures and n random products."""
    m, n, rng = as_count("m", m), as_count("n", n), as_generator(seed)
    hours = rng.uniform(0.2, 1, (m, n))
    steel = rng.uniform(1, 1.5, n)
    earnings = _STEEL_PRICE * steel + rng.uniform(35, 50, n)
    base = hours.mean(axis=1) * 20 * rng.uniform(1, 1.25, m)
    values = np.sort(base[:, None] * rng.uniform(0.9, 1.1, (m, 4)), axis=1)
    problem = _steel_problem(hours, steel, earnings)
    return Example(problem, Moments.from_samples(values.T), Independent(values))


def _tools(hours: Any, values: Any, machines: Names, dummy: bool) -> Example:
    z_names = [*machines, *["dummy"] * dummy]
    problem = _steel_problem(
        np.array(hours),
        np.array([1.5, 1]),
        np.array([130, 100]),
        dummy,
        y_names=["wrenches", "pliers"],
        z_names=z_names,
        row_names=[*machines, "steel_used"],
    )
    distribution = Independent([*values, *[[0]] * dummy], names=z_names)
    moments = distribution.moments()
    if dummy:
        lower, upper = np.r_[moments.lower[:-1], -1], np.r_[moments.upper[:-1], 1]
        moments = Moments(lower, upper, moments.mean, variance=moments.variance, names=z_names)
    return Example(problem, moments, distribution)


def _steel_problem(
    hours: Floats, steel: Floats, earnings: Floats, dummy: bool = False, **names: Any
) -> Problem:
    m = len(hours)
    return Problem(
        c=[_STEEL_PRICE],
        d=-earnings,
        A=np.r_[np.zeros(m), -1],
        D=np.vstack([hours, steel]),
        b_z=_identity(m + 1, m + dummy),
        sense=["<="] * m + ["=="] if dummy else "<=",
        x_names=["steel"],
        **names,
    )


def _identity(rows: int, columns: int) -> Any:
    if rows < 100:  # Importing scipy.sparse takes longer than everything else here.
        return np.eye(rows, columns)
    from scipy.sparse import eye

    return eye(rows, columns, format="csc")
