"""`momentlp solve`: one model, robust or classical."""

import math
from dataclasses import asdict
from typing import Any

import click

from momentlp import solving
from momentlp.cli import options
from momentlp.cli.display import estimate, show_json
from momentlp.cli.exit_codes import Exit, exit_code
from momentlp.cli.inputs import Inputs
from momentlp.cli.on_history import on_history
from momentlp.cli.outputs import check_outputs, check_plan_output, check_plot, draw, save_plan
from momentlp.cli.plots import plot_solution
from momentlp.cli.report import (
    evaluation_record,
    show_solution,
    solution_facts,
    solution_record,
    table_record,
)
from momentlp.diagnosis.advice import advice_on
from momentlp.model.errors import InputError, for_cli, warn
from momentlp.model.status import Status
from momentlp.solution import Solution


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
def solve(out: str | None, plot: str | None, as_json: bool, **given: Any) -> Exit:
    """Find the first-stage decision.

    MODEL is an LP or MPS file, with --first-stage and --history or --moments; or it is the core
    file of an SMPS instance. By default this solves the robust model: the best decision under the
    worst distribution that has the data's ranges and moments.
    """
    _refuse_mixed_models(given)
    if given["seed"] and given["samples"] is None:
        warn("--seed has no effect without --samples.")
    inputs = Inputs(given)
    check_outputs(
        {"--out": out, "--plot": plot}, [*inputs.paths, *filter(None, [given["periods"]])]
    )
    check_plan_output(out)
    check_plot(plot)
    rule = given["rule"] or "linear"
    if given["samples"] is None:
        solution = _solve(inputs, rule, given)
        rule = solution.rule._kind if solution.rule and rule == "auto" else rule
        record, facts = solution_record(solution, rule), solution_facts(solution, rule)
    else:
        solution, record, facts = _solve_samples(inputs, given)
    # Save first, in case the pipe is closed; and print even if the save fails.
    try:
        save_plan(solution, out)
    finally:
        _appraise(solution, inputs, given, record, facts)
        if as_json:
            show_json(record | table_record(inputs.source))
        else:
            show_solution(solution, facts, inputs.source)
    draw(plot_solution, solution, plot)
    # A sample proves nothing, so "feasible" is the best that it can give.
    estimated = given["samples"] is not None and solution.status == Status.FEASIBLE
    return exit_code(solution.status == Status.OPTIMAL or estimated)


def _refuse_mixed_models(given: dict[str, Any]) -> None:
    options.refuse_mixed_sets(given)
    if given["classical"] or given["samples"]:
        options.refuse(given, options.ROBUST_ONLY, "the classical model")
    elif given["method"] in ("lshaped", "interior", "extensive"):
        raise InputError(f"--method {given['method']} solves the classical model; add --classical.")
    if given["samples"]:
        options.refuse(
            given | {"method": given["method"] != "auto"}, ["method", "solver"], "--samples"
        )


def _solve(inputs: Inputs, rule: str, given: dict[str, Any]) -> Solution:
    problem, known = inputs.classical() if given["classical"] else inputs.ambiguous()
    passed = ("risk", "method", "solver", "gap", "time_limit", "threads")
    return solving.solve(problem, known, rule=rule, **{name: given[name] for name in passed})


def _appraise(
    solution: Solution,
    inputs: Inputs,
    given: dict[str, Any],
    record: dict[str, Any],
    facts: dict[str, str],
) -> None:
    """Add the advice, and the plan's cost on the history, in what is left of the time limit."""
    left = max((given["time_limit"] or math.inf) - solution.timings.get("total", 0), 0) / 2
    record["on_history"] = None
    if solution.x is not None and (history := inputs.history) is not None:
        measured = on_history(solution, history, left, given["threads"])
        record["on_history"], facts["on history"] = measured._asdict(), measured.describe(solution)
    record["advice"] = for_cli(advice_on(solution, left))
    if record["advice"]:
        facts["advice"] = record["advice"]


def _solve_samples(
    inputs: Inputs, given: dict[str, Any]
) -> tuple[Solution, dict[str, Any], dict[str, str]]:
    from momentlp.analysis.saa import saa

    passed = ("risk", "samples", "seed", "time_limit", "threads")
    sampled = saa(*inputs.classical(), **{name: given[name] for name in passed})
    solution = sampled.solution
    record, facts = solution_record(solution, ""), solution_facts(solution, "")
    estimates = {"lower": sampled.lower, "upper": sampled.upper, "gap": sampled.gap}
    record["sampling"] = {
        "samples": sampled.samples,
        "replications": sampled.replications,
        "seed": given["seed"],
        **{name: asdict(value) for name, value in estimates.items()},
        "evaluation": evaluation_record(sampled.evaluation),
    }
    if solution.x is not None:
        facts.pop("bounds", None)
        facts["samples"] = f"{sampled.replications} of {sampled.samples:,} scenarios each"
        facts |= {name: f"{estimate(value)} (95%)" for name, value in estimates.items()}
    return solution, record, facts
