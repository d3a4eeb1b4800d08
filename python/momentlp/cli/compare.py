"""`momentlp compare`: the robust, classical and mean-value decisions, side by side."""

import math
from typing import Any

import click

from momentlp.analysis import comparison as comparing
from momentlp.analysis.results import GAINS, Comparison
from momentlp.cli import options
from momentlp.cli.display import say, show_facts, show_json, show_table
from momentlp.cli.inputs import Given, Inputs
from momentlp.cli.outputs import draw
from momentlp.cli.plots import plot_comparison
from momentlp.cli.report import (
    evaluation_record,
    model_record,
    show_by_name,
    show_uncertain,
    table_record,
)
from momentlp.model.errors import for_cli
from momentlp.model.status import Status


@click.command()
@options.model
@options.ambiguity
@options.rule
@options.risk
@options.sampling
@options.limits
@options.plot
@options.as_json
@options.table
def compare(**values: Any) -> bool:
    """Put the robust, classical and mean-value decisions side by side.

    MODEL is as for `solve`. Each decision is judged on the scenarios of the history, or of the
    SMPS instance. The mean-value decision is the one that ignores the uncertainty.
    """
    given = Given(values)
    given.refuse_mixed_models()
    inputs = Inputs(given)
    problem, distribution, known = inputs.problem, inputs.scenarios(), inputs.ambiguity_set()
    passed = given.pick("risk", "samples", "seed", "time_limit", "threads")
    rule = given["rule"] or "linear"
    comparison = comparing.compare(problem, distribution, moments=known, rule=rule, **passed)
    if given["as_json"]:
        model = model_record(problem, known, given["risk"]) | table_record(inputs.source)
        show_json(_record(comparison) | model)
    else:
        _show(comparison)
        show_uncertain(problem, distribution, inputs.source)
    draw(plot_comparison, comparison, given["plot"], distribution)
    return _status(comparison) in (Status.OPTIMAL, Status.FEASIBLE)


def _status(comparison: Comparison) -> Status:
    """The worse of the robust and the classical statuses. The mean-value solve does not count."""
    solutions = [comparison.decisions[name].solution for name in ("classical", "robust")]
    statuses = [solution.status for solution in solutions if solution is not None]
    ranks = {Status.OPTIMAL: 0, Status.FEASIBLE: 1}
    return max(statuses, key=lambda status: ranks.get(status, 2), default=Status.FAILED)


def _record(comparison: Comparison) -> dict[str, Any]:
    decisions = {
        name: {
            "status": decision.solution and decision.solution.status,
            "objective": decision.solution and decision.solution.objective,
            "x": decision.solution.decisions if decision.solution else {},
            "evaluation": evaluation_record(decision.evaluation),
            "rule_evaluation": evaluation_record(decision.rule_evaluation),
            "note": for_cli(decision.note),
        }
        for name, decision in comparison.decisions.items()
    }
    return {
        "status": _status(comparison),
        "exact": comparison.exact,
        "decisions": decisions,
        **{name: getattr(comparison, name) for name in GAINS},
        "notes": list(map(for_cli, comparison.notes)),
    }


def _show(comparison: Comparison) -> None:
    decisions = comparison.decisions.values()
    headings, *rows = comparison._table()
    statuses = [one.solution.status if one.solution else "-" for one in decisions]
    show_table(headings, [["status", *statuses], *rows])
    x = {
        name: [math.nan if decision.x is None else decision.x[at] for decision in decisions]
        for at, name in enumerate(comparison.problem.x_names)
    }
    show_by_name(["decision", *headings[1:]], x)
    say()
    show_facts(comparison._gains())
    better = "Higher" if comparison.problem.maximize else "Lower"
    say()
    for note in (f"{better} objectives are better.", *comparison.notes):
        say(for_cli(note))
