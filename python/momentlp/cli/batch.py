"""`momentlp batch`: one model, solved for each group of a history."""

from collections import Counter
from functools import partial
from typing import Any

import click
import numpy as np

from momentlp.batch import solve_batch, solve_many
from momentlp.cli import options
from momentlp.cli.display import number, tell
from momentlp.cli.inputs import Given
from momentlp.cli.outputs import check_outputs, output_table
from momentlp.io.model_file import ModelFile
from momentlp.io.tables.history import Groups, as_moments, as_scenarios, read_groups
from momentlp.io.tables.write import with_unique_headings
from momentlp.model.errors import InputError, for_cli, warn
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.status import Status

_RESERVED = ("observations", "status", "objective", "message")


class _Answers:
    """A row for each group. It is "invalid" until it has been solved."""

    def __init__(self, size: int, problem: Problem) -> None:
        self.status = np.full(size, Status.INVALID, object)
        self.objective = np.full(size, np.nan)
        self.x = np.full((size, len(problem.x_names)), np.nan)
        self.message = np.full(size, "", object)
        self.interrupted = False

    def put(self, at: Any, result: Any) -> None:
        """From one Solution, or from a Batch at several places."""
        self.status[at], self.message[at] = result.status, result.message
        if result.x is not None:
            self.objective[at], self.x[at] = result.objective, result.x


@click.command()
@options.history
@click.option("--by", required=True, multiple=True, metavar="COLUMN", help="The column of groups.")
@options.periods
@options.ambiguity
@options.rule
@options.risk
@options.classical
@options.limits
@options.table_out
@options.as_json
@options.table
def batch(model: str, history: str | None, out: str | None, as_json: bool, **values: Any) -> bool:
    """Solve a model for each group of a history, such as each site.

    MODEL is an LP or MPS file. The result has a row for each group. --by takes one column, or
    several separated by commas.
    """
    if history is None:
        raise click.UsageError("Missing option '--history'.")
    given = Given(values)
    given.refuse_mixed_models(classical=given["classical"])
    check_outputs([model, history, given["periods"]], table=out)
    source = ModelFile(model, given["first_stage"])
    groups = read_groups(history, source.vocabulary, given["by"], given.table_options())
    problem = given.with_periods(source.problem(source.in_order(groups.table.numbers)))
    replaced = [
        f"{name!r} replaces the {kind} {number(value)}"
        for name, (kind, value) in source.replaced.items()
    ]
    more = f"; and {len(replaced) - 3:,} more" * (len(replaced) > 3)
    tell(f"Note: {'; '.join(replaced[:3])}{more}.")
    answers = _Answers(len(groups.rows), problem)
    _solve(problem, _uncertainties(problem, groups, given, answers), given, answers)
    if set(answers.status) == {Status.INVALID} and len(set(answers.message)) == 1:
        raise InputError(for_cli(answers.message[0]).replace("This group", history, 1))

    status = list(map(str, answers.status))
    named = [*groups.labels.items(), *zip(problem.x_names, answers.x.T, strict=True)]
    named, keys = with_unique_headings(named, _RESERVED), len(groups.labels)
    columns = [
        *named[:keys],
        ("status", status),
        ("observations", np.array([len(rows) for rows in groups.rows])),
        ("objective", answers.objective),
        *named[keys:],
        ("message", list(map(for_cli, answers.message))),
    ]
    output_table(columns, out, as_json)
    unsolved = Counter(text for text in status if text != Status.OPTIMAL)
    if unsolved:
        counts = ", ".join(f"{count:,} {text}" for text, count in unsolved.items())
        warn(f"Not every group was solved: {counts}, of {len(status):,}.")
    if answers.interrupted:
        raise KeyboardInterrupt
    return not unsolved


def _uncertainties(
    problem: Problem, groups: Groups, given: Given, answers: _Answers
) -> dict[int, Any]:
    """What is known of each group's z. A group with too few numbers is marked invalid."""
    known: dict[int, Any] = {}
    for at in range(len(groups.rows)):
        try:
            part = groups.part(at, "This group")
            read_rows = partial(as_scenarios, part, problem.z_names, "This group")
            if given["classical"]:
                known[at] = read_rows()
            else:
                moments = as_moments(part, problem.z_names, "This group", given["widen"])
                known[at] = given.ambiguity_set(moments, read_rows)
        except InputError as error:
            answers.message[at] = str(error)
    return known


def _solve(problem: Problem, known: dict[int, Any], given: Given, answers: _Answers) -> None:
    """After Ctrl-C, the groups that were not reached have the status "interrupted"."""
    places, limits = list(known), given.pick("time_limit", "threads")
    rule, risk = given["rule"] or "linear", given["risk"]
    answers.status[places] = Status.INTERRUPTED
    # With no risk, a linear rule has no use for a covariance.
    only_moments = all(isinstance(one, Moments) for one in known.values())
    try:
        if not only_moments or rule != "linear" or risk or not known:
            pairs = [(problem, one) for one in known.values()]
            results: Any = solve_many(pairs, rule=rule, risk=risk, **limits)
        else:
            fields = ("lower", "upper", "mean", "variance")
            arrays: Any = {
                name: np.array([getattr(k, name) for k in known.values()]) for name in fields
            }
            results = solve_batch(problem, **arrays, **limits)
    except KeyboardInterrupt as interrupt:
        if not hasattr(interrupt, "partial"):
            raise
        results, answers.interrupted = interrupt.partial, True
    if isinstance(results, list):
        for at, solution in zip(places, results, strict=False):
            answers.put(at, solution)
    else:
        answers.put(places, results)
