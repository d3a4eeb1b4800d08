"""`momentlp apply`: a saved plan's second-stage decisions for each row of a table."""

from collections.abc import Sequence
from typing import Any

import click
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from momentlp.ambiguity.support.set import Support
from momentlp.cli import options
from momentlp.cli.exit_codes import Exit, exit_code
from momentlp.cli.outputs import check_table_output, output_table
from momentlp.engine.standard import Standard, standardise_on
from momentlp.io.phrases import counted
from momentlp.io.tables.history import check_cells, require_columns, z_vocabulary
from momentlp.io.tables.reader import read_table
from momentlp.io.tables.table import Table, report_unused
from momentlp.io.tables.write import with_unique_headings
from momentlp.model.ambiguity import Known
from momentlp.model.arrays import Floats, first
from momentlp.model.data import AT_LEAST, AT_MOST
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
def apply(plan: str, table: str, out: str | None, as_json: bool, **given: Any) -> Exit:
    """Give a saved plan's decisions for each row of a table.

    PLAN is a file from `momentlp solve --out`. TABLE has a column for each uncertain quantity.
    Rows outside the support that the plan was made for are flagged. For a plan with periods, give
    the columns that are known so far: the decisions that must wait for others are left empty.
    """
    check_table_output(out, [plan, table])
    solution = Solution.load(plan)
    if solution.rule is None:
        raise InputError(f"{plan} holds no decision: its status is {solution.status}. Solve again.")
    if solution.status == Status.UNSAFE:
        warn(f"{plan} is unsafe: its rule fails on part of the support.")
    problem = solution.problem
    unweighted = options.table_options(given | {"no_weights": True})
    rows = read_table(table, z_vocabulary(problem), unweighted, lambda _, name: name is None)
    by_period = problem.sees is not None
    if not by_period:
        require_columns(rows, problem.z_names)
    elif len(rows.numbers) < problem._data.m:  # A column may be misspelt, and not just unknown.
        report_unused(rows, z_vocabulary(problem), history=False)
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

    kept = [(rows.heading(at), rows.columns[at].strings()) for at in rows.others()]
    kept += zip(problem.z_names, z.T, strict=True)
    decided = with_unique_headings([*zip(problem.y_names, y.T, strict=True)], ("status", "flags"))
    kept = with_unique_headings(kept, ("status", "flags", *(heading for heading, _ in decided)))
    output_table([*kept, *decided, ("status", status.tolist()), ("flags", notes)], out, as_json)
    return exit_code(bool(np.isin(status, ["ok", "outside_support", "partial"]).all()))


def _statuses(solution: Solution, z: Floats, y: Floats) -> tuple[NDArray[Any], list[str]]:
    """Each row's status, and the names behind it."""
    problem, known = solution.problem, solution.uncertainty
    moments = known if isinstance(known, Moments) else known.moments()
    units, by_period = standardise_on(problem._data, moments), problem.sees is not None
    status, notes = np.full(len(z), "ok", object), [""] * len(z)
    data = problem._data
    step = max(_CELLS_AT_ONCE // max(data.l + data.k + data.m + len(data.D_z.values), 1), 1)
    for start in range(0, len(z), step):
        part = slice(start, start + step)
        undecided: Any = np.isnan(y[part]).any(axis=1) & ~np.isnan(z[part]).any(axis=1)
        for verdict, label, marks, names in (
            ("partial", "waits for", np.isnan(z[part]) & by_period, problem.z_names),
            ("outside_support", "outside", *_outside(moments, z[part], problem.z_names)),
            ("outside_support", "outside", _over_budget(known, z[part]), ["budget"]),
            ("infeasible", "breaks", *_violations(solution, units, z[part], y[part])),
            ("infeasible", "no", undecided[:, None], ["best decision exists"]),
            ("missing", "missing", np.isnan(z[part]) & (not by_period), problem.z_names),
        ):
            for row in np.flatnonzero(marks.any(axis=1)):
                found = np.flatnonzero(marks[row])
                shown = [names[at] for at in found[:_MOST_NAMED]]
                shown += ["..."] * (len(found) > _MOST_NAMED)
                status[start + row] = verdict
                notes[start + row] += (
                    "; " * bool(notes[start + row]) + f"{label} {', '.join(shown)}"
                )
    return status, notes


def _outside(moments: Moments, z: Floats, names: Sequence[str]) -> tuple[Any, Sequence[str]]:
    room = ROUNDING * abs(z)
    marks = (z + room < moments.lower) | (z - room > moments.upper)
    if moments.polytope is None:
        return marks, names
    M, g = moments.polytope
    cut_off = (z @ M.T - g > ROUNDING * (abs(z) @ abs(M).T + abs(g))).any(axis=1)
    return np.c_[marks, cut_off], [*names, "polytope"]


def _over_budget(known: Known, z: Floats) -> Any:
    if not isinstance(known, Support) or not known.budget:
        return np.zeros((len(z), 1), bool)
    reach = np.where(z > known.center, known.upper, known.lower) - known.center
    shares = (z - known.center) / np.where(reach, reach, np.inf)
    return shares.sum(axis=1, keepdims=True) > known.budget * (1 + DISAGREEMENT)


def _violations(
    solution: Solution, units: Standard, z: Floats, y: Floats
) -> tuple[Any, Sequence[str]]:
    """The rows and bounds that each decision violates by more than the solvers' error."""
    problem, data = solution.problem, solution.problem._data
    x = np.asarray(solution.x)
    A, D, b_z = problem.A, problem.D, problem.b_z
    excess = A @ x - data.b + y @ D.T - z @ b_z.T
    size = abs(A) @ abs(x) + abs(data.b) + abs(y) @ abs(D).T + abs(z) @ abs(b_z).T
    # Column j of these is A_j x. The A_j themselves would take memory for each pair of z and x.
    products, places = data.A_z.values * x[data.A_z.columns], (data.A_z.rows, data.A_z.owners())
    excess += z @ csr_array((products, places), shape=b_z.shape).T
    size += abs(z) @ csr_array((abs(products), places), shape=b_z.shape).T
    terms = data.D_z
    if len(terms.values):
        shape = len(terms.values), data.l
        into_rows = csr_array((terms.values, (np.arange(shape[0]), terms.rows)), shape=shape)
        factors = z[:, terms.owners()] * y[:, terms.columns]
        excess += factors @ into_rows
        size += abs(factors) @ abs(into_rows)
    # For a variable at zero, the tolerance comes from its scaling unit.
    noise = DISAGREEMENT * (abs(y) + units.y_unit)
    room = DISAGREEMENT * (size + units.row_unit)
    rows = (excess > room) & (data.sense != AT_LEAST) | (excess < -room) & (data.sense != AT_MOST)
    bounds = (y < data.y_lower - noise) | (y > data.y_upper + noise)
    return np.c_[rows, bounds], [*problem.row_names, *problem.y_names]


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
