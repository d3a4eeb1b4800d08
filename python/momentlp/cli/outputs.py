"""The files that commands write: checked before the work, and written after it."""

import os
import sys
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

from momentlp.cli.canvas import require_plottable
from momentlp.cli.display import number, printable, show_json, show_table, tell
from momentlp.io.phrases import counted
from momentlp.io.tables.write import Columns, rows_of, write_delimited, write_table
from momentlp.model.errors import InputError, warn
from momentlp.solution import Solution

_MOST_ALIGNED_CELLS = 5000
_NOT_WRITTEN = (".json", ".xls", ".xlsm", ".ods", ".parquet", ".gz", ".zip", ".html", ".pdf")


def check_outputs(
    inputs: Iterable[str | Path | None],
    *,
    plan: str | None = None,
    table: str | None = None,
    plot: str | None = None,
) -> None:
    """Refuse now what could not be written later, or would replace an input."""
    taken = {os.fspath(path): "an input" for path in inputs if path is not None}
    for flag, path in (("--out", plan), ("--out", table), ("--plot", plot)):
        if path is None:
            continue
        for other, role in taken.items():
            if _is_same_file(path, other):
                raise InputError(f"{flag} {path} would overwrite {role}. Choose another name.")
        if reason := _why_unwritable(path):
            raise InputError(f"Cannot write {flag} {path}: {reason}. Choose another place.")
        taken[path] = f"the file of {flag}"
    # An unknown suffix gets CSV, but one that promises another format is refused.
    if table and (suffix := Path(table).suffix.lower()) in _NOT_WRITTEN:
        cure = "Pass --json, and redirect the output" if suffix == ".json" else "Choose one of them"
        raise InputError(f"--out writes .csv, .tsv or .xlsx, not {suffix}. {cure}.")
    if plan and plan.lower().endswith((".csv", ".tsv", ".xlsx", ".xls")):
        raise InputError(
            f"--out saves the plan as JSON, so {plan} would be no table. Name it .json; "
            "`momentlp apply` then writes a table."
        )
    if plot:
        require_plottable(plot)


def save_plan(solution: Solution, path: str | None) -> None:
    if path is None:
        return
    if solution.x is None:
        warn(f"There is no decision, so {path} was not written.")
        return
    solution.save(path)
    tell(f"Saved the plan to {path}.")


def draw(plot: Callable[..., None], result: Any, path: str | None, *more: Any) -> None:
    """A result with nothing to draw keeps its own exit code."""
    if path is None:
        return
    try:
        plot(result, path, *more)
    except InputError as error:
        if isinstance(error.__cause__, OSError):
            raise
        warn(f"{path} was not drawn. " + str(error))
    else:
        tell(f"Drew {path}.")


def output_table(columns: Columns, out: str | None, as_json: bool) -> None:
    """To a file, or else to standard output: aligned on a terminal, and CSV in a pipe."""
    headings, size = [heading for heading, _ in columns], len(columns[0][1])
    on_terminal = sys.stdout is not None and sys.stdout.isatty()
    if out is not None:
        write_table(columns, out)
        tell(f"Wrote {counted(size, 'row')} to {out}.")
    if as_json:
        rows = rows_of(columns, str, lambda value: value)
        show_json({"rows": [dict(zip(headings, row, strict=True)) for row in rows]})
    elif out is not None:
        return
    elif on_terminal and size * len(columns) <= _MOST_ALIGNED_CELLS:
        labels = {at for at, (_, cells) in enumerate(columns) if isinstance(cells, list)}
        show_table(headings, rows_of(columns, str, number), labels)
    else:
        write_delimited(columns, sys.stdout, escape=printable if on_terminal else str)


def _is_same_file(path: str, other: str) -> bool:
    if os.path.exists(path) and os.path.exists(other):
        return os.path.isfile(path) and os.path.samefile(path, other)
    return os.path.realpath(path) == os.path.realpath(other)


def _why_unwritable(path: str) -> str:
    if os.path.isdir(path) or not os.path.basename(path):
        return "it is a folder"
    if os.path.exists(path) and not os.access(path, os.W_OK):
        return "it is read-only"
    if os.path.exists(path) and not os.path.isfile(path):
        return ""  # A pipe or a device.
    target = Path(os.path.realpath(path))
    try:
        target.exists()  # Raises if the name is too long.
        tempfile.TemporaryFile(dir=target.parent).close()
    except FileNotFoundError:
        return "its folder does not exist"
    except OSError as error:
        return (error.strerror or str(error)).lower()
    return ""
