"""Find what a model's plans cost on the rows that they did not see, and rank models by that."""

import math
from collections.abc import Mapping
from contextlib import closing
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from momentlp.ambiguity.wasserstein.ball import Wasserstein, bounds_by_sign
from momentlp.analysis.policies import BestResponse
from momentlp.engine.task import Task
from momentlp.methods import ENGINE
from momentlp.model.ambiguity import Known
from momentlp.model.arrays import Floats
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, option
from momentlp.model.risk import Risk, losses_of, risk_of, value_at_risk
from momentlp.model.status import Status
from momentlp.runtime.control import Control
from momentlp.runtime.executors import map_tasks
from momentlp.tolerances import FOLD_GAP, ROUNDING

_LEAST_TO_FIT = 2

Key = TypeVar("Key")


class Model(NamedTuple):
    """`radius` is 0 for the classical model, and None for the moment model."""

    name: str
    radius: float | None
    rule: str = "linear"

    def fitted_to(self, rows: Scenarios) -> Known:
        if self.radius is None:
            return rows.moments()
        if not self.radius:
            return rows
        # A ball of order 1 with no bounds seldom changes x.
        lower, upper = bounds_by_sign(rows.z)
        return Wasserstein(rows, self.radius, order=math.inf, lower=lower, upper=upper)


class Fold(NamedTuple):
    """Row numbers."""

    fitted: NDArray[np.intp]
    held_out: NDArray[np.intp]


class Trial(NamedTuple):
    """The cost of each held-out row, fold by fold; or None, and then the note says why."""

    costs: Floats | None
    note: str = ""


def split(history: Scenarios, folds: int, rolling: bool, seed: int) -> list[Fold]:
    """Rows of no weight are left out. A short history gets a fold for each row."""
    rows = np.flatnonzero(history.probabilities)
    if len(rows) <= _LEAST_TO_FIT:
        raise InputError(
            f"Cross-validation needs {_LEAST_TO_FIT + 1} rows or more, and the history has "
            f"{len(rows)}. Give more rows, or solve a model of your own choice."
        )
    if rolling:
        # Plans fitted to less than half of the rows would say little of one fitted to all.
        later = rows[max(len(rows) // 2, _LEAST_TO_FIT) :]
        parts = np.array_split(later, min(folds, len(later)))
        return [Fold(rows[rows < part[0]], part) for part in parts]
    parts = np.array_split(np.random.default_rng(seed).permutation(rows), min(folds, len(rows)))
    return [Fold(np.setdiff1d(rows, part), part) for part in parts]


def rows_of(history: Scenarios, rows: NDArray[np.intp]) -> Scenarios:
    weights = history.probabilities[rows]
    return Scenarios(history.z[rows], weights / weights.sum(), names=history.names)


def cross_validate(
    task: Task, model: Model, folds: list[Fold], control: Control, share: float
) -> Trial:
    """`task.known` is the history. The folds get this share of the time, or more if they must."""
    seconds = share * control.remaining() / math.ceil(len(folds) / control.threads)
    # Not `control.inner`: leaving the tasks early cancels their control, and the caller goes on.
    inner = Control(control.tol, control.remaining(), control.threads)
    shared, costs, note = (task, model, seconds), [], ""
    with closing(map_tasks(_try, folds, shared=shared, control=inner)) as trials:
        for trial in trials:
            if trial.costs is None:
                return trial
            costs.append(trial.costs)
            note = note or trial.note
    return Trial(np.concatenate(costs), note)


def _try(shared: tuple[Task, Model, float], fold: Fold, control: Control) -> Trial:
    task, model, seconds = shared
    history, (fitted, held_out) = task.known, fold
    assert isinstance(history, Scenarios)
    late = Trial(None, "It ran out of time; allow a longer " + option("time_limit") + ".")
    if control.expired():
        return late
    try:
        task = task._replace(known=model.fitted_to(rows_of(history, fitted)), rule=model.rule)
        outcome = ENGINE.solve(task, control.inner(seconds=seconds))
        if outcome.x is None and outcome.status is Status.TIME_LIMIT and not control.expired():
            outcome = ENGINE.solve(task, control.inner())
    except InputError as refusal:
        return Trial(None, "It does not apply. " + str(refusal))
    cut_short = outcome.status is Status.TIME_LIMIT
    if outcome.x is None:
        return late if cut_short else Trial(None, f"A fold ended as {outcome.status!r}.")
    costs = BestResponse(task.problem, outcome.x).costs(history.z[held_out], control)
    if np.isnan(costs).any():
        return late
    return Trial(costs, "The time limit cut its solves short." if cut_short else "")


class Judge(NamedTuple):
    """Compares costs on the same held-out rows, of these weights. An infeasible row's is +inf."""

    weights: Floats
    risk: Risk | None

    def infeasible(self, costs: Floats) -> float:
        return float(self.weights[costs == np.inf].sum() / self.weights.sum())

    def cost(self, costs: Floats) -> float:
        """Over the feasible rows."""
        weights = self.weights[costs < np.inf]
        if not len(weights):
            return math.nan
        return risk_of(self.risk, costs[costs < np.inf], weights / weights.sum())

    def difference(self, costs: Floats, others: Floats) -> tuple[float, float]:
        """With its standard error, on the rows where both are feasible.

        Pairing the rows cancels what they cost under every plan.
        """
        both = (costs < np.inf) & (others < np.inf)
        if both.sum() < 2:
            return math.nan, math.nan
        weights = self.weights[both] / self.weights[both].sum()
        differences = self._losses(costs[both], weights) - self._losses(others[both], weights)
        mean = float(weights @ differences)
        errors = weights * (differences - mean)
        return mean, math.sqrt(errors @ errors * len(errors) / (len(errors) - 1))

    def beats(self, costs: Floats, others: Floats) -> bool:
        """By less infeasibility, or else by a cost that is lower by over a standard error."""
        safer = self.infeasible(others) - self.infeasible(costs)
        if abs(safer) > ROUNDING:
            return safer > 0
        saving, error = self.difference(others, costs)
        return saving > error + FOLD_GAP * abs(self.cost(costs))

    def winner(self, costs: Mapping[Key, Floats]) -> Key:
        """The first that the best does not beat."""
        least = min(map(self.infeasible, costs.values()))
        safest = [one for one in costs.values() if self.infeasible(one) <= least + ROUNDING]
        # No plan may gain by failing on a dearer row than the others do.
        failing = np.isinf(safest).any(axis=0)
        best = min(safest, key=lambda one: self.cost(np.where(failing, np.inf, one)))
        return next(key for key, one in costs.items() if not self.beats(best, one))

    def _losses(self, costs: Floats, weights: Floats) -> Floats:
        if self.risk is None:
            return costs
        return losses_of(self.risk, costs, value_at_risk(self.risk, costs, weights))
