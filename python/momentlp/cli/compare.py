"""`momentlp compare`: the robust, classical and mean-value decisions, side by side."""

import math
from dataclasses import asdict
from typing import Any

import click

from momentlp.cli import options
from momentlp.cli.display import estimate, number, say, show_facts, show_json, show_table
from momentlp.cli.exit_codes import Exit, exit_code
from momentlp.cli.inputs import Inputs
from momentlp.cli.outputs import check_outputs, check_plot, draw
from momentlp.cli.report import (
    evaluation_record,
    risk_record,
    show_by_name,
    show_uncertain,
    table_record,
)
from momentlp.model.errors import for_cli
from momentlp.model.estimates import Estimate, Evaluation
from momentlp.model.status import Status

_VALUES = {
    "price_of_robustness": "price of robustness",
    "stochastic_solution_value": "value of the stochastic solution",
    "perfect_information_value": "value of perfect information",
}


@click.command()
@options.model
@options.rule
@options.risk
@options.sampling
@options.limits
@options.plot
@options.as_json
@options.table
def compare(plot: str | None, as_json: bool, **given: Any) -> Exit:
    """Put the robust, classical and mean-value decisions side by side.

    MODEL is as for `solve`. Each decision is judged on the scenarios of the history, or of the
    SMPS instance. The mean-value decision is the one that ignores the uncertainty.
    """
    from momentlp.analysis.comparison import compare as compare_decisions
    from momentlp.cli.comparison_plot import plot_comparison

    inputs = Inputs(given)
    check_outputs({"--plot": plot}, inputs.paths)
    check_plot(plot)
    problem, distribution = inputs.classical()
    comparison = compare_decisions(
        problem,
        distribution,
        moments=inputs.robust()[1],
        rule=given["rule"] or "linear",
        **{name: given[name] for name in ("risk", "samples", "seed", "time_limit", "threads")},
    )
    if as_json:
        show_json(_record(comparison) | table_record(inputs.source))
    else:
        _show(comparison)
        show_uncertain(problem, distribution, inputs.source)
    draw(plot_comparison, comparison, plot, distribution)
    return exit_code(_status(comparison) in (Status.OPTIMAL, Status.FEASIBLE))


def _status(comparison: Any) -> Status:
    """The worse of the robust and the classical statuses. The mean-value solve does not count."""
    solutions = [comparison.decisions[name].solution for name in ("classical", "robust")]
    statuses = [solution.status for solution in solutions if solution is not None]
    ranks = {Status.OPTIMAL: 0, Status.FEASIBLE: 1}
    return max(statuses, key=lambda status: ranks.get(status, 2), default=Status.FAILED)


def _record(comparison: Any) -> dict[str, Any]:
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
        "sense": "maximize" if comparison.problem.maximize else "minimize",
        "exact": comparison.exact,
        **risk_record(comparison.risk),
        "decisions": decisions,
        **{name: _fields(getattr(comparison, name)) for name in _VALUES},
        "notes": list(map(for_cli, comparison.notes)),
    }


def _fields(figures: Estimate | None) -> dict[str, Any] | None:
    return None if figures is None else asdict(figures)


def _show(comparison: Any) -> None:
    from momentlp.analysis.comparison.result import tail_figures

    names = [name.replace("_", " ") for name in comparison.decisions]
    decisions = list(comparison.decisions.values())
    labels = [
        "status",
        "objective in its own model",
        "mean over the scenarios",
        "standard deviation",
        "share of them infeasible",
        "mean under its rule",
    ]
    tails = [tail_figures(comparison.risk, decision.evaluation) for decision in decisions]
    rows = [*zip(labels, *map(_figures, decisions), strict=True)]
    rows += [(label, *(tail[label] for tail in tails)) for label in tails[0]]
    show_table(["", *names], rows)
    x = {
        name: [math.nan if decision.x is None else decision.x[at] for decision in decisions]
        for at, name in enumerate(comparison.problem.x_names)
    }
    show_by_name(["decision", *names], x)
    say()
    show_facts({label: estimate(getattr(comparison, name)) for name, label in _VALUES.items()})
    better = "Higher" if comparison.problem.maximize else "Lower"
    say()
    for note in (f"{better} objectives are better.", *comparison.notes):
        say(for_cli(note))


def _figures(decision: Any) -> list[str]:
    solution, judged = decision.solution, decision.evaluation
    return [
        str(solution.status) if solution else "-",
        number(solution and solution.objective),
        _mean(judged),
        number(judged and judged.std, 6),
        f"{100 * judged.infeasible:.3g}%" if judged else "-",
        _mean(decision.rule_evaluation),
    ]


def _mean(judged: Evaluation | None) -> str:
    return estimate(Estimate(judged.mean, judged.half_width) if judged else None)
