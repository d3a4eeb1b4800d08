"""`momentlp choose`: the model that does best on held-out rows of a history."""

from dataclasses import asdict
from typing import Any

import click

from momentlp.analysis import choice as choosing
from momentlp.cli import options
from momentlp.cli.choice_plot import plot_choice
from momentlp.cli.display import say, show_json, show_table
from momentlp.cli.exit_codes import Exit, exit_code
from momentlp.cli.inputs import Inputs
from momentlp.cli.outputs import check_outputs, check_plan_output, check_plot, draw, save_plan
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
def choose(out: str | None, plot: str | None, as_json: bool, **given: Any) -> Exit:
    """Find the model that does best on rows it has not seen.

    MODEL is an LP or MPS file, with --first-stage and --history. This cross-validates the classical
    model, Wasserstein balls and the moment model, and fits the winner to all rows. It takes at
    most 60 seconds, unless --time-limit says otherwise.
    """
    if given["history"] is None:
        raise click.UsageError("Missing option '--history'.")
    options.refuse(given, ["widen"], "choose, which tries its own radii")
    inputs = Inputs(given | dict.fromkeys(("moments", "time", "stoch")))
    check_outputs({"--out": out, "--plot": plot}, inputs.paths)
    check_plan_output(out)
    check_plot(plot)
    passed = ("risk", "folds", "rolling", "seed", "time_limit", "threads")
    choice = choosing.choose(*inputs.classical(), **{name: given[name] for name in passed})
    try:
        save_plan(choice.solution, out)
    finally:
        (_show_record if as_json else _show)(choice, inputs)
    draw(plot_choice, choice, plot)
    return exit_code(choice.solution.status in (Status.OPTIMAL, Status.FEASIBLE))


def _rule(choice: choosing.Choice) -> str:
    """A ball's plan takes the best second stage, but its guarantee is that of linear rules."""
    rule = choice.solution.rule
    return rule._kind if rule and choice.winner.radius is None else "linear"


def _show_record(choice: choosing.Choice, inputs: Inputs) -> None:
    candidates = [asdict(one) | {"note": for_cli(one.note)} for one in choice.candidates]
    show_json(
        {"winner": choice.winner.name, "candidates": candidates}
        | solution_record(choice.solution, _rule(choice))
        | table_record(inputs.source)
    )


def _show(choice: choosing.Choice, inputs: Inputs) -> None:
    headings, *rows = choice._table()
    show_table(headings, rows)
    for one in choice.candidates:
        if one.note:
            say(f"{one.name}: {for_cli(one.note)}")
    say()
    facts = {"chosen": choice.winner.name} | solution_facts(choice.solution, _rule(choice))
    show_solution(choice.solution, facts, inputs.source)
