"""Choosing x after z is known, which no real decision can beat."""

import numpy as np

from momentlp.analysis.evaluation.policies import BestResponse, Policy, by_enumeration
from momentlp.classical.expectation import Expectation
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Distribution, Scenarios
from momentlp.model.problem import Problem
from momentlp.model.status import Status
from momentlp.runtime.control import Control

# Each of these scenarios is a solve of its own.
MOST_SOLVES = 1000


def foresight(problem: Problem) -> Policy:
    data = problem._data
    if len(data.A_z.values) or data.integer.any() or not data.has_fixed_linear_recourse:
        return OneByOne(problem)
    return BestResponse(_all_in_second_stage(problem), np.zeros(1))


class OneByOne:
    """For random matrices or integers, where the scenarios have no bases in common."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem

    def costs(self, z: Floats, control: Control) -> Floats:
        costs = np.full(len(z), np.nan)
        ends = {Status.INFEASIBLE: np.inf, Status.UNBOUNDED: -np.inf}
        for at, point in enumerate(z):
            if control.expired():
                break
            outcome = ENGINE.solve(Task(self._problem, Scenarios(point[None])), control.inner())
            solved = outcome.status == Status.OPTIMAL
            costs[at] = outcome.cost if solved else ends.get(outcome.status, np.nan)
        return costs

    def expectation(self, distribution: Distribution, control: Control) -> Expectation | None:
        return by_enumeration(self._problem._data, self.costs, distribution, control, MOST_SOLVES)


def _all_in_second_stage(problem: Problem) -> Problem:
    """The same costs as `_data`, with y = (x, y) and a first stage that is fixed at 0."""
    from scipy.sparse import bmat, csc_array, vstack

    data = problem._data
    X = data.X.to_scipy().tocsr()
    at_least, at_most = (np.flatnonzero(np.isfinite(end)) for end in (data.X_lower, data.X_upper))
    first_rows = vstack([X[at_least], X[at_most]])
    return Problem(
        c=[0],
        d=np.r_[data.c, data.d],
        D=bmat([[first_rows, None], [data.A.to_scipy(), data.D.to_scipy()]], format="csc"),
        b=np.r_[data.X_lower[at_least], data.X_upper[at_most], data.b],
        b_z=vstack([csc_array((first_rows.shape[0], data.m)), data.b_z.to_scipy()]),
        d_z=vstack([csc_array((data.n, data.m)), data.d_z.to_scipy()]),
        sense=[*[">="] * len(at_least), *["<="] * len(at_most), *problem.sense],
        x_bounds=(0, 0),
        y_bounds=(np.r_[data.x_lower, data.y_lower], np.r_[data.x_upper, data.y_upper]),
    )
