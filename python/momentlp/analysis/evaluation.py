"""`evaluate`: what a given decision costs on a distribution."""

from typing import Any

import numpy as np

from momentlp.analysis.evaluator import DEFAULT_DRAWS, Evaluator
from momentlp.analysis.policies import BestResponse, Policy, RuleFollower
from momentlp.analysis.sampling import Purpose
from momentlp.engine.rescaling import fitted_to_smallest
from momentlp.engine.standard import standardise_on
from momentlp.model.arrays import Floats, as_count, as_vector, entry, first
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError
from momentlp.model.estimates import Evaluation
from momentlp.model.labels import common_order
from momentlp.model.names import pick_by_name
from momentlp.model.pairing import require_hindsight
from momentlp.model.problem import Problem
from momentlp.model.risk import Risk
from momentlp.model.rules import SlopedRule
from momentlp.runtime.control import Control
from momentlp.runtime.progress import describe, showing
from momentlp.solution import Solution
from momentlp.tolerances import COPIED


def evaluate(
    problem: Problem,
    x_or_solution: Any,
    distribution: Any,
    *,
    risk: Risk | None = None,
    samples: int | None = None,
    seed: int = 0,
    time_limit: float | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Evaluation:
    """The mean objective of a decision, its spread, and the probability that it is infeasible.

    Args:
        x_or_solution: a solution, which is run under its own rule; or an x, as a list or by name,
            which gets the best recourse in each scenario.
        distribution: `Independent`, `Scenarios`, an object with `rvs`, or a table of past z.
        risk: also give the value at risk and CVaR, or the worst case. By default, a solution's own.
        samples: estimate from so many Latin hypercube draws. By default the result is exact where
            that is within reach, and comes from 10,000 draws elsewhere.
        time_limit: seconds, after which the draws made so far are used.
    """
    control = Control(time_limit=time_limit, threads=threads)
    given = getattr(x_or_solution, "solution", x_or_solution)
    if risk is None and isinstance(given, Solution):
        risk = given.risk
    evaluator = Evaluator(problem, distribution, risk, seed)
    policy = _policy(problem, given, evaluator.distribution)
    draws = DEFAULT_DRAWS if samples is None else as_count("samples", samples, 2)
    sizes = evaluator.batch_sizes(draws)
    with showing(progress, lambda: describe(problem, control)), control.phase("evaluating"):
        if samples is None and (exact := evaluator.exactly(policy, control)):
            return exact
        (batches,) = evaluator.sampled_costs([policy], Purpose.EVALUATING, sizes, control)
        return evaluator.from_sample(batches)


def _policy(problem: Problem, given: Any, distribution: Distribution) -> Policy:
    if not isinstance(given, Solution):
        require_hindsight(problem, "An x with no rule")
        return BestResponse(problem, _as_x(problem, given, distribution))
    if given.x is None:
        raise InputError(f"The solution has no x to evaluate: its status is {given.status!r}.")
    for kind in "xyz":
        ours, theirs = (getattr(one, f"{kind}_names") for one in (problem, given.problem))
        named = problem._names[kind] and given.problem._names[kind]
        if len(ours) != len(theirs) or (named and ours != theirs):
            raise InputError(
                f"The solution is of a problem with other {kind}; pass solution.problem, or "
                "pass solution.x to evaluate x alone."
            )
    orders = ("the solution's z", given.uncertainty._order), ("distribution", distribution._order)
    common_order(None, orders)
    x = _as_x(problem, given.x, distribution)
    if not isinstance(given.rule, SlopedRule) or given.rule._uses(problem._data.hidden):
        require_hindsight(problem, "This solution's rule")
    if not isinstance(given.rule, SlopedRule):
        return BestResponse(problem, x)
    if not problem._data.has_fixed_linear_recourse:
        raise InputError(
            "The solution's rule was made for a fixed D and continuous y, and this problem has "
            "D_z or y_integrality. Pass solution.x, which gets the best recourse in each scenario."
        )
    return RuleFollower(problem, x, given.rule, distribution)


def _as_x(problem: Problem, given: Any, distribution: Distribution) -> Floats:
    data, names = problem._data, problem._names["x"]
    if hasattr(given, "keys") and not isinstance(next(iter(given.keys()), ""), int):
        given = pick_by_name("x", given, problem.x_names)
    x = as_vector("x", given, data.n, per="entry of c", names=names)
    standard = fitted_to_smallest(standardise_on(data, distribution.moments()))
    bad = _first_outside(x, data.x_lower, data.x_upper, abs(x) + standard.x_unit)
    if bad is not None:
        raise InputError(
            f"{entry('x', bad, names)} is {x[bad]:.12g}; pass a value within its bounds "
            f"[{data.x_lower[bad]:.12g}, {data.x_upper[bad]:.12g}]."
        )
    bad = first(data.integer & (abs(x - x.round()) > COPIED))
    if bad is not None:
        raise InputError(f"{entry('x', bad, names)} is {x[bad]:.12g}; pass a whole number.")
    rows, sizes = data.X.times(x), data.X.absolute().times(abs(x))
    bad = _first_outside(rows, data.X_lower, data.X_upper, sizes + standard.X_row_unit)
    if bad is not None:
        raise InputError(
            f"x gives the constraint {problem.x_constraint_names[bad]!r} the value "
            f"{rows[bad]:.12g}; pass an x that keeps it within "
            f"[{data.X_lower[bad]:.12g}, {data.X_upper[bad]:.12g}]."
        )
    return x


def _first_outside(values: Floats, lower: Floats, upper: Floats, sizes: Floats) -> int | None:
    return first(np.maximum(lower - values, values - upper) > COPIED * sizes)
