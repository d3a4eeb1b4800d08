"""`momentlp apply`: a saved plan's second-stage decisions for each row of a table."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray

from momentlp.ambiguity.support.set import Support
from momentlp.analysis.constraints import Constraints
from momentlp.analysis.policies import scenario_size
from momentlp.cli import options
from momentlp.cli.inputs import Given
from momentlp.cli.outputs import check_outputs, output_table
from momentlp.engine.standard import standardise_on
from momentlp.io.phrases import counted
from momentlp.io.tables.history import check_cells, require_columns, z_vocabulary
from momentlp.io.tables.reader import read_table
from momentlp.io.tables.table import Table
from momentlp.io.tables.write import with_unique_headings
from momentlp.model.arrays import Floats, first
from momentlp.model.distributions import Distribution
from momentlp.model.errors import InputError, warn
from momentlp.model.moments import Moments
from momentlp.model.status import Status
from momentlp.runtime.memory import require_memory
from momentlp.solution import Solution
from momentlp.tolerances import DISAGREEMENT, ROUNDING

_MOST_NAMED = 5
_CELLS_AT_ONCE = 2**22


@click.command()
@click.argument("plan", type=options.FILE)
@click.argument("table", type=options.FILE)
@options.table_out
@options.as_json
@options.table
def apply(plan: str, table: str, out: str | None, as_json: bool, **given: Any) -> bool:
    """Give a saved plan's decisions for each row of a table.

    PLAN is a file from `momentlp solve --out`. TABLE has a column for each uncertain quantity.
    Rows outside the support that the plan was made for are flagged. For a plan with periods, give
    the columns that are known so far: the decisions that must wait for others are left empty.
    """
    check_outputs([plan, table], table=out)
    solution = Solution.load(plan)
    if solution.rule is None:
        raise InputError(f"{plan} holds no decision: its status is {solution.status}. Solve again.")
    if solution.status == Status.UNSAFE:
        warn(f"{plan} is unsafe: its rule fails on part of the support.")
    problem = solution.problem
    unweighted = Given(given, no_weights=True).table_options()
    rows = read_table(table, z_vocabulary(problem), unweighted, lambda _, name: name is None)
    by_period = problem.sees is not None
    if not by_period:
        require_columns(rows, problem.z_names)
    elif len(rows.numbers) < problem._data.m:  # A column may be misspelt, and not just unknown.
        rows.report_unused(history=False)
    check_cells(rows, None if by_period else "Their rows get no decision.")
    unknown = np.full(len(rows.lines), np.nan)
    z = np.column_stack([rows.numbers.get(name, unknown) for name in problem.z_names])
    size = f"{len(z):,} rows of {problem._data.k:,} decisions"
    require_memory(32 * len(z) * problem._data.k, size, "Split the table.")

    y = np.full((len(z), problem._data.k), np.nan)
    complete = ~np.isnan(z).any(axis=1) | by_period
    if complete.any():
        y[complete] = solution.rule(z[complete])
    status, notes = _statuses(solution, z, y)
    _warn_of_flags(rows, status, robust=not isinstance(solution.uncertainty, Distribution))
    # Solver noise may leave a feasible decision just past a bound, as in -1e-12.
    feasible = status != "infeasible"
    y[feasible] = y[feasible].clip(problem._data.y_lower, problem._data.y_upper)

    kept = [(rows.headings[at], rows.columns[at].strings()) for at in rows.others()]
    kept += zip(problem.z_names, z.T, strict=True)
    decided = with_unique_headings([*zip(problem.y_names, y.T, strict=True)], ("status", "flags"))
    kept = with_unique_headings(kept, ("status", "flags", *(heading for heading, _ in decided)))
    output_table([*kept, *decided, ("status", status.tolist()), ("flags", notes)], out, as_json)
    return not np.isin(status, ["infeasible", "missing"]).any()


def _statuses(solution: Solution, z: Floats, y: Floats) -> tuple[NDArray[Any], list[str]]:
    """Each row's status, which is its last verdict, and the names behind it."""
    data = solution.problem._data
    status, notes = np.full(len(z), "ok", object), defaultdict(list)
    step = _CELLS_AT_ONCE // (scenario_size(solution.problem) + len(data.D_z.values)) + 1
    for start in range(0, len(z), step):
        part = slice(start, start + step)
        for verdict, label, marks, names in _verdicts(solution, z[part], y[part]):
            for row in np.flatnonzero(marks.any(axis=1)).tolist():
                found = np.flatnonzero(marks[row])
                shown = [names[at] for at in found[:_MOST_NAMED]]
                shown += ["..."] * (len(found) > _MOST_NAMED)
                status[start + row] = verdict
                notes[start + row].append(f"{label} {', '.join(shown)}")
    return status, ["; ".join(notes.get(row, ())) for row in range(len(z))]


def _verdicts(
    solution: Solution, z: Floats, y: Floats
) -> Iterator[tuple[str, str, Any, Sequence[str]]]:
    """From the mildest up: a status, its label, and where each of some names earns it."""
    problem, known, unknown = solution.problem, solution.uncertainty, np.isnan(z)
    moments = known if isinstance(known, Moments) else known.moments()
    if problem.sees is not None:
        yield "partial", "waits for", unknown, problem.z_names
    room = ROUNDING * abs(z)
    outside = (z + room < moments.lower) | (z - room > moments.upper)
    cut_off = np.zeros(len(z), bool)
    if moments.polytope is not None:
        M, g = moments.polytope
        cut_off = (z @ M.T - g > ROUNDING * (abs(z) @ abs(M).T + abs(g))).any(axis=1)
    yield "outside_support", "outside", np.c_[outside, cut_off], [*problem.z_names, "polytope"]
    if isinstance(known, Support) and known.budget:
        reach = np.where(z > known.center, known.upper, known.lower) - known.center
        spent = ((z - known.center) / np.where(reach, reach, np.inf)).sum(axis=1, keepdims=True)
        yield "outside_support", "outside", spent > known.budget * (1 + DISAGREEMENT), ["budget"]
    units = standardise_on(problem._data, moments)
    constraints = Constraints(problem._data, np.asarray(solution.x), units.row_unit, units.y_unit)
    broken = constraints.broken(*constraints.at(z, y))
    yield "infeasible", "breaks", broken, problem.row_names + problem.y_names
    undecided = np.isnan(y).any(axis=1, keepdims=True) & ~unknown.any(axis=1, keepdims=True)
    yield "infeasible", "no", undecided, ["best decision exists"]
    if problem.sees is None:
        yield "missing", "missing", unknown, problem.z_names


def _warn_of_flags(table: Table, status: NDArray[Any], *, robust: bool) -> None:
    cure = "with --widen" if robust else "on more scenarios"
    for verdict, what in (
        ("outside_support", "outside the plan's support, though the decision is feasible"),
        ("infeasible", "where the plan gives no feasible decision"),
    ):
        if (row := first(flagged := status == verdict)) is not None:
            warn(
                f"{table.name}: {counted(flagged.sum(), 'row')} {what}, first on "
                f"{table.line(row)}. To cover more, solve again {cure}."
            )
