"""`momentlp choose`: the model that does best on held-out rows of a history."""

from typing import Any

import click

from momentlp.analysis import choice as choosing
from momentlp.cli import options
from momentlp.cli.display import say, show_json, show_table
from momentlp.cli.inputs import Given, Inputs
from momentlp.cli.outputs import draw, save_plan
from momentlp.cli.plots import plot_choice
from momentlp.cli.report import show_solution, solution_facts, solution_record, table_record
from momentlp.model.errors import for_cli
from momentlp.model.status import Status


@click.command()
@options.history
@options.risk
@click.option(
    "--folds",
    type=click.IntRange(min=2),
    default=5,
    metavar="N",
    help="How many parts of the history to hold out in turn.  [default: 5]",
)
@click.option("--rolling", is_flag=True, help="The rows are in time order: fit only to the past.")
@click.option("--seed", type=click.IntRange(min=0), default=0, metavar="N", help="The folds' seed.")
@options.limits
@options.plan_out
@options.plot
@options.as_json
@options.table
def choose(**values: Any) -> bool:
    """Find the model that does best on rows it has not seen.

    MODEL is an LP or MPS file, with --first-stage and --history. This cross-validates the classical
    model, Wasserstein balls and the moment model, and fits the winner to all rows. It takes at
    most 60 seconds, unless --time-limit says otherwise.
    """
    given = Given(values)
    if given["history"] is None:
        raise click.UsageError("Missing option '--history'.")
    given.refuse("choose, which tries its own radii", "widen")
    inputs = Inputs(given)
    passed = given.pick("risk", "folds", "rolling", "seed", "time_limit", "threads")
    choice = choosing.choose(inputs.problem, inputs.scenarios(), **passed)
    solution, winner = choice.solution, choice.winner
    # A ball's plan takes the best second stage, but its guarantee is that of linear rules.
    rule = solution.rule._kind if solution.rule and winner.radius is None else "linear"
    try:
        save_plan(solution, given["out"])
    finally:
        if given["as_json"]:
            candidates = [vars(one) | {"note": for_cli(one.note)} for one in choice.candidates]
            record = solution_record(solution, rule) | table_record(inputs.source)
            show_json({"winner": winner.name, "candidates": candidates} | record)
        else:
            headings, *rows = choice._table()
            show_table(headings, rows)
            for one in choice.candidates:
                if one.note:
                    say(f"{one.name}: {for_cli(one.note)}")
            say()
            facts = {"chosen": winner.name} | solution_facts(solution, rule)
            show_solution(solution, facts, inputs.source)
    draw(plot_choice, choice, given["plot"])
    return solution.status in (Status.OPTIMAL, Status.FEASIBLE)
