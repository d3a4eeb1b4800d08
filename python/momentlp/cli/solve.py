"""`momentlp solve`: one model, robust or classical."""

import math
from typing import Any

import click

from momentlp import solving
from momentlp.analysis.evaluation import evaluate
from momentlp.analysis.saa import saa
from momentlp.cli import options
from momentlp.cli.display import number, show_json
from momentlp.cli.inputs import Given, Inputs
from momentlp.cli.outputs import draw, save_plan
from momentlp.cli.plots import plot_solution
from momentlp.cli.report import (
    evaluation_record,
    show_solution,
    solution_facts,
    solution_record,
    table_record,
)
from momentlp.diagnosis.advice import advice_on
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError, for_cli, warn
from momentlp.model.risk import title_of
from momentlp.model.status import Status
from momentlp.solution import Solution
from momentlp.tolerances import PRINTED_GAP

# Pricing the plan on the history may take as long as the solve did, within these limits.
_LEAST_SECONDS, _MOST_SECONDS = 5, 30


@click.command()
@options.model
@options.periods
@options.ambiguity
@options.rule
@options.risk
@click.option("--gap", is_flag=True, help="Bound what any rule could gain, with shadow prices.")
@options.classical
@options.sampling
@click.option(
    "--method",
    type=click.Choice(
        ["auto", "socp", "lp", "lshaped", "interior", "extensive"], case_sensitive=False
    ),
    default="auto",
    help="The route: socp or lp if robust; lshaped, interior or extensive if classical.",
)
@click.option(
    "--solver",
    type=click.Choice(["highs", "ecos", "clarabel"], case_sensitive=False),
    help="Take a route that uses this solver.",
)
@options.limits
@options.plan_out
@options.plot
@options.as_json
@options.table
def solve(**values: Any) -> bool:
    """Find the first-stage decision.

    MODEL is an LP or MPS file, with --first-stage and --history or --moments; or it is the core
    file of an SMPS instance. By default this solves the robust model: the best decision under the
    worst distribution that has the data's ranges and moments.
    """
    given = Given(values)
    method, sampled = given["method"], given["samples"] is not None
    given.refuse_mixed_models(classical=given["classical"] or sampled)
    if sampled:
        Given(given, method=method != "auto").refuse("--samples", "method", "solver")
    elif method in ("lshaped", "interior", "extensive") and not given["classical"]:
        raise InputError(f"--method {method} solves the classical model; add --classical.")
    elif given["seed"]:
        warn("--seed has no effect without --samples.")
    inputs = Inputs(given)
    solution, record, facts = (_solve_samples if sampled else _solve)(inputs, given)
    # Save first, in case the pipe is closed; and print even if the save fails.
    try:
        save_plan(solution, given["out"])
    finally:
        # The history and the advice share what is left of the time limit.
        left = max((given["time_limit"] or math.inf) - solution.timings["total"], 0) / 2
        record["on_history"] = None
        if solution.x is not None and given["history"] and inputs.distribution is not None:
            priced = _on_history(solution, inputs.distribution, left, given["threads"])
            record["on_history"], facts["on history"] = priced, _in_words(solution, **priced)
        record["advice"] = facts["advice"] = for_cli(advice_on(solution, left))
        if given["as_json"]:
            show_json(record | table_record(inputs.source))
        else:
            show_solution(solution, facts, inputs.source)
    draw(plot_solution, solution, given["plot"])
    # A sample proves nothing, so "feasible" is the best that it can give.
    return solution.status == Status.OPTIMAL or (sampled and solution.status == Status.FEASIBLE)


def _solve(inputs: Inputs, given: Given) -> tuple[Solution, dict[str, Any], dict[str, str]]:
    known = inputs.scenarios() if given["classical"] else inputs.ambiguity_set()
    passed = given.pick("risk", "method", "solver", "gap", "time_limit", "threads")
    rule = given["rule"] or "linear"
    solution = solving.solve(inputs.problem, known, rule=rule, **passed)
    rule = solution.rule._kind if solution.rule and rule == "auto" else rule
    return solution, solution_record(solution, rule), solution_facts(solution, rule)


def _solve_samples(inputs: Inputs, given: Given) -> tuple[Solution, dict[str, Any], dict[str, str]]:
    passed = given.pick("risk", "samples", "seed", "time_limit", "threads")
    sampled = saa(inputs.problem, inputs.scenarios(), **passed)
    solution = sampled.solution
    record, facts = solution_record(solution, ""), solution_facts(solution, "")
    estimates = {"lower": sampled.lower, "upper": sampled.upper, "gap": sampled.gap}
    record["sampling"] = {
        "samples": sampled.samples,
        "replications": sampled.replications,
        "seed": given["seed"],
        **estimates,
        "evaluation": evaluation_record(sampled.evaluation),
    }
    if solution.x is not None:
        facts.pop("bounds", None)
        facts["samples"] = f"{sampled.replications} of {sampled.samples:,} scenarios each"
        facts |= {name: f"{value} (95%)" for name, value in estimates.items()}
    return solution, record, facts


def _on_history(
    solution: Solution, history: Distribution, seconds: float, threads: int | None
) -> dict[str, Any]:
    """What the plan would have cost, beside the best possible: the price of its guarantee.

    If time runs out, the plan's figure is NaN, or the best is only a bound.
    """
    problem, best = solution.problem, solution
    seconds = min(max(solution.timings["total"], _LEAST_SECONDS), _MOST_SECONDS, seconds) / 2
    passed: dict[str, Any] = {"risk": solution.risk, "time_limit": seconds, "threads": threads}
    priced = {"plan": solution.objective, "infeasible": 0.0, "best": math.nan, "proven": False}
    if solution.uncertainty is not history:
        policy = solution.x if problem.sees is None else solution
        found = evaluate(problem, policy, history, progress=False, **passed)
        plan = found.objective.value if found.exact else math.nan
        priced |= {"plan": plan, "infeasible": found.infeasible}
        try:
            hindsight = problem.with_sees(None)
            best = solving.solve(hindsight, history, tol=PRINTED_GAP, progress=False, **passed)
        except InputError:  # The classical model is too large.
            return priced
    if best.status is Status.OPTIMAL:
        return priced | {"best": best.objective, "proven": True}
    return priced | {"best": best.upper_bound if problem.maximize else best.lower_bound}


def _in_words(solution: Solution, plan: float, infeasible: float, best: float, proven: bool) -> str:
    by_period = solution.problem.sees is not None
    text = number(plan, 6) if math.isfinite(plan) else "not measured"
    text += " on average, " if solution.risk is None else f" as its {title_of(solution.risk)}, "
    text += "by its rule" if by_period else "with the best second stage"
    if infeasible:
        text += f" (infeasible in {infeasible:.1%})"
    if not math.isfinite(best):
        return text
    text += "; the best possible" + " with hindsight" * by_period
    return text + (" is " if proven else " is no better than ") + number(best, 6)
