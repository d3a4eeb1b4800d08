"""`choose`: try each model in its share of the time, and fit the winner to all rows."""

import math
from typing import Any

import numpy as np

from momentlp.analysis.cross_validation import (
    Fold,
    Judge,
    Model,
    Trial,
    cross_validate,
    rows_of,
    split,
)
from momentlp.analysis.results import Candidate, Choice
from momentlp.classical.blocks import as_seed
from momentlp.engine.task import Task
from momentlp.model.arrays import as_count
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError, option
from momentlp.model.pairing import as_distribution, require_hindsight
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk, require_risk
from momentlp.runtime.control import Control
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution
from momentlp.solving import Options, solve_under
from momentlp.tolerances import FEASIBILITY, FOLD_GAP, ZERO

_DEFAULT_SECONDS = 60
# Of the time that is left: for all the trials, and for each of them.
_TRIALS_SHARE, _TRIAL_SHARE = 0.75, 0.5
# In standard errors of a column's mean, so that the balls shrink as the history grows.
_RADII = (0.5, 1, 2, 4)


def choose(
    problem: Problem,
    history: Any,
    *,
    risk: Risk | None = None,
    folds: int = 5,
    rolling: bool = False,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Choice:
    """Find the model whose plans do best on rows that they were not fitted to.

    This cross-validates the classical model, Wasserstein balls of growing radius, and the moment
    model. The least often infeasible wins. Of those within a standard error of the cheapest, the
    smallest ball is preferred, and then the simplest model. The radii shrink as 1 / sqrt(rows). A
    winner that gives the classical plan is reported as classical.

    Args:
        history: a table with a row for each observation, or `Scenarios`, which may be weighted.
        risk: `CVaR` or `WorstCase`. Each model optimises it, and is judged by it.
        folds: how many parts of the history are held out in turn.
        rolling: the rows are in time order, oldest first. The later half is held out in parts, and
            each plan is fitted to the rows before its part.
        seed: shuffles the rows into folds, unless `rolling`.
        time_limit: seconds for the whole call; by default 60. The classical plan is found first,
            and stands if the other models get no time.
    """
    control = Control(
        time_limit=_DEFAULT_SECONDS if time_limit is None else time_limit, threads=threads
    )
    history = as_distribution(problem, history)
    if not isinstance(history, Scenarios):
        raise InputError(
            "choose holds out rows of a history, but this is a known distribution. Solve the "
            "classical model on it, or pass a table of observations."
        )
    require_hindsight(problem, "The classical model, which choose starts from,")
    require_risk(risk)
    if rolling not in (True, False):
        raise InputError(f"rolling is {rolling!r}; pass True or False.")
    parts = split(history, as_count(option("folds"), folds, 2), rolling, as_seed(seed))
    judge = Judge(history.probabilities[np.concatenate([p.held_out for p in parts])], risk)
    rows = rows_of(history, np.flatnonzero(history.probabilities))
    models = models_for(problem, rows)

    def fit(model: Model) -> Solution:
        with control.phase(f"fitting {model.name} to all rows"):
            return solve_under(
                control.inner(), problem, model.fitted_to(rows), Options(model.rule, risk=risk)
            )

    with showing(progress, lambda: describe(problem, control)):
        # The classical plan comes first, so that there is one when the time runs out.
        winner, solution = models[0], fit(models[0])
        if solution.x is None:
            trials = {winner: Trial(None, f"It ended as {solution.status!r} on all rows.")}
        else:
            trials = _trials(Task(problem, history, risk=risk), models, parts, judge, control)
        # Held-out rows cannot show a dear event that the history lacks. So a tie does not clear the
        # classical model, and goes to the smallest ball, which is cheap cover.
        by_preference = models[1], models[0], *models[2:]
        tried = {model: trials[model].costs for model in by_preference if model in trials}
        costs = {model: held_out for model, held_out in tried.items() if held_out is not None}
        while costs and (best := judge.winner(costs)) != winner:
            if (fitted := fit(best)).x is None:
                trials[best] = Trial(costs.pop(best), f"It ended as {fitted.status!r} on all rows.")
            elif np.allclose(fitted.x, np.asarray(solution.x), rtol=FEASIBILITY, atol=ZERO):
                trials[best] = Trial(costs[best], "On all rows it gives the classical plan.")
                break
            else:
                winner, solution = best, fitted
    candidates = {
        model: _candidate(problem, model, trial, trials[winner], judge)
        for model, trial in trials.items()
    }
    return Choice(solution, candidates[winner], tuple(candidates.values()))


def ball(radius: float) -> Model:
    """Its radius has two digits, so that the name says all that is needed to solve it again."""
    radius = float(f"{radius:.2g}")
    return Model(f"Wasserstein {radius:g}", radius)


def models_for(problem: Problem, history: Scenarios) -> list[Model]:
    """From the simplest up. The piecewise rule finds much the plan of rule="auto", and sooner."""
    # 1 / sqrt(rows), if the rows weigh the same.
    standard_error = math.sqrt(history.probabilities @ history.probabilities)
    rule = "linear" if problem._data.integer.any() else "piecewise"
    return [
        Model("classical", 0.0),
        *(ball(errors * standard_error) for errors in _RADII),
        Model("moments", None, rule),
    ]


def _trials(
    task: Task, models: list[Model], folds: list[Fold], judge: Judge, control: Control
) -> dict[Model, Trial]:
    own = control.inner(seconds=_TRIALS_SHARE * control.remaining(), tol=FOLD_GAP)
    trials: dict[Model, Trial] = {}
    growing = True
    for model in models:
        if model.radius and not growing:
            continue
        with control.phase(f"cross-validating {model.name} ({len(trials) + 1} of {len(models)})"):
            trial = cross_validate(task, model, folds, own, _TRIAL_SHARE)
        earlier = [one.costs for one in trials.values() if one.costs is not None]
        trials[model] = trial
        if trial.costs is None and not earlier:  # There is nothing to compare the others with.
            break
        # Once a ball has no plan, or is too cautious, a larger one is more so.
        growing = trial.costs is not None and (
            judge.infeasible(trial.costs) > 0
            or not any(judge.beats(costs, trial.costs) for costs in earlier)
        )
    return trials


def _candidate(
    problem: Problem, model: Model, trial: Trial, winning: Trial, judge: Judge
) -> Candidate:
    if trial.costs is None or winning.costs is None:
        return Candidate(model.name, model.radius, note=trial.note)
    return Candidate(
        model.name,
        model.radius,
        float(problem._objective(judge.cost(trial.costs))),
        judge.infeasible(trial.costs),
        *judge.difference(trial.costs, winning.costs),
        trial.note,
    )
