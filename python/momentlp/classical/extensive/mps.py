"""Stream the extensive form to a file in free MPS format."""

import gzip
import math
import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from functools import partial
from itertools import chain, repeat
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from momentlp._core import scenarios as core
from momentlp.classical.blocks import in_chunks
from momentlp.classical.extensive.form import described, dimensions
from momentlp.classical.extensive.mps_names import OBJECTIVE, first_stage_names, second_stage_names
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL, ProblemData
from momentlp.model.distributions import Distribution, count_of, possible_factors
from momentlp.model.errors import InputError
from momentlp.model.matrix import Csc, require_indexable
from momentlp.model.pairing import require_distribution, require_hindsight
from momentlp.model.problem import Problem
from momentlp.runtime.atomic import atomic_write
from momentlp.runtime.progress import showing

_ROW_TYPES = {AT_MOST: "L", AT_LEAST: "G", EQUAL: "E"}
_INTEGERS, _NO_MORE_INTEGERS = " MARKER 'MARKER' 'INTORG'\n", " MARKER 'MARKER' 'INTEND'\n"
_CHUNK_BYTES = 2**20
_GZIP_RATIO = 10
_CURE = "Write distribution.sample(n, seed) in its place, or use solve or saa."


# A row of numbers for each scenario, from their z and probabilities.
Table = Callable[[Floats, Floats], Floats]


class _Repeated(NamedTuple):
    """Lines for each scenario, as a format string. Field 0 is the scenario's number, and the
    others are the columns of `table`."""

    template: str
    table: Table | None = None


def write_extensive_form(
    problem: Problem,
    distribution: Distribution,
    path: str | os.PathLike[str],
    *,
    progress: bool | None = None,
) -> None:
    """Write the extensive form as free MPS, in memory that does not grow with the scenarios.

    The file appears whole or not at all, and is compressed if its name ends in .gz. A scenario's
    copy of a y or a row is called `name@scenario`. Outcomes with probability 0 are left out.
    """
    require_distribution(problem, distribution)
    require_hindsight(problem, "The extensive form")
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"path is a {type(path).__name__}; pass the name of a file.")
    data, factors = problem._data, possible_factors(distribution)
    count, compressed = count_of(factors), Path(path).suffix.lower() == ".gz"
    what = described(data, count)
    require_indexable(what, *dimensions(data, count), count, cure=_CURE)
    parts = [part for part in _parts(problem) if part != _Repeated("")]
    size = sum(len(part) if isinstance(part, str) else count * len(part.template) for part in parts)
    _require_disk(Path(path), size / (_GZIP_RATIO if compressed else 1), what)

    def texts(part: str | _Repeated) -> Iterable[str]:
        if isinstance(part, str):
            return [part]
        step = _CHUNK_BYTES // (len(part.template) + 8 * (data.m + data.l + data.k) + 1) + 1
        numbers = (map(str, range(at, min(at + step, count))) for at in range(0, count, step))
        tables: Iterable[Any] = repeat(())
        if table := part.table:
            tables = (table(*chunk).T.tolist() for chunk in in_chunks(data, factors, step))
        pairs = zip(numbers, tables, strict=False)
        return ("".join(map(part.template.format, own, *columns)) for own, columns in pairs)

    written = 0
    with (
        showing(progress, lambda: f"writing  {written / 1e6:,.0f} MB"),
        atomic_write(path, "wb") as file,
        gzip.GzipFile("", "wb", 1, file, 0) if compressed else nullcontext(file) as stream,
    ):
        for text in chain.from_iterable(map(texts, parts)):
            written += stream.write(text.encode())


def _require_disk(path: Path, needed: float, what: str) -> None:
    try:
        free = (
            np.inf if path.exists() and not path.is_file() else shutil.disk_usage(path.parent).free
        )
    except OSError:
        return  # Writing will fail too, and say why.
    if needed > free:
        raise InputError(
            f"{what} would take about {needed / 1e9:.3g} GB as MPS, and the disk has "
            f"{free / 1e9:.3g} GB free. {_CURE}"
        )


def _parts(problem: Problem) -> Iterator[str | _Repeated]:
    data, stages = problem._data, core.Stages(problem._data)
    x = first_stage_names(problem.x_names)
    X_names = first_stage_names(problem.x_constraint_names, (OBJECTIVE,))
    y, rows = (
        [_literal(name) + "@{0}" for name in second_stage_names(names)]
        for names in (problem.y_names, problem.row_names)
    )
    X_rows = list(zip(X_names, data.X_lower.tolist(), data.X_upper.tolist(), strict=True))
    yield "NAME extensive_form\n" + "OBJSENSE\n    MAX\n" * problem.maximize
    yield f"ROWS\n N {OBJECTIVE}\n"
    yield "".join(f" {_row_type(low, high)} {name}\n" for name, low, high in X_rows)
    senses = zip(data.sense.tolist(), rows, strict=True)
    yield _Repeated("".join(f" {_ROW_TYPES[sense]} {name}\n" for sense, name in senses))
    yield "COLUMNS\n"
    yield from _x_columns(problem, stages, x, X_names, rows)
    yield _y_columns(problem, stages, y, rows)
    yield "RHS\n" + f" RHS {OBJECTIVE} {-problem.offset}\n" * bool(problem.offset)
    sides = [(name, high if high < np.inf else low) for name, low, high in X_rows]
    yield "".join(f" RHS {name} {side}\n" for name, side in sides if 0 < abs(side) < np.inf)
    b = _constants(data, lambda z, _: stages.at(z)[0])
    yield _repeated([f" RHS {row}" for row in rows], b, lambda z, _: stages.at(z)[0])
    ranges = [(name, high - low) for name, low, high in X_rows if 0 < high - low < np.inf]
    yield "RANGES\n" * bool(ranges) + "".join(f" RNG {name} {span}\n" for name, span in ranges)
    yield "BOUNDS\n" + "".join(map(_bounds, x, data.x_lower, data.x_upper, data.integer))
    yield _Repeated("".join(map(_bounds, y, data.y_lower, data.y_upper, data.y_is_integer)))
    yield "ENDATA\n"


def _x_columns(
    problem: Problem, stages: core.Stages, x: list[str], X_rows: list[str], rows: list[str]
) -> Iterator[str | _Repeated]:
    data, by_row = problem._data, Csc._make(stages.pattern())
    row_of, order = by_row.entry_columns(), by_row.indices.argsort(kind="stable")
    entries_of = np.split(order, by_row.indices[order].searchsorted(np.arange(1, data.n)))
    A = _constants(data, lambda z, _: stages.at(z)[2])
    for column, (name, own) in enumerate(zip(x, entries_of, strict=False)):
        yield _INTEGERS * bool(data.integer[column])
        yield f" {name} {OBJECTIVE} {problem._sign * data.c[column] + 0}\n"
        for at in range(*data.X.indptr[column : column + 2]):
            yield f" {name} {X_rows[data.X.indices[at]]} {data.X.data[at]}\n"
        heads = [f" {_literal(name)} {rows[row]}" for row in row_of[own]]
        yield _repeated(heads, A[own], partial(lambda own, z, _: stages.at(z)[2][:, own], own))
        yield _NO_MORE_INTEGERS * bool(data.integer[column])


def _y_columns(problem: Problem, stages: core.Stages, y: list[str], rows: list[str]) -> _Repeated:
    """Each y has its cost and then its entries."""
    D, heads, opened = Csc._make(stages.recourse_pattern()), [], False
    for q, integer in enumerate(problem._data.y_is_integer.tolist()):
        marker = _NO_MORE_INTEGERS * opened + _INTEGERS * integer
        heads.append(f"{marker} {y[q]} {OBJECTIVE}")
        heads += [f" {y[q]} {rows[row]}" for row in D.indices[D.indptr[q] : D.indptr[q + 1]]]
        opened = integer

    def table(z: Floats, probabilities: Floats) -> Floats:
        d = problem._sign * stages.at(z)[1]
        costs = np.where(d == 0, 0.0, probabilities[:, None] * d)
        return np.insert(stages.recourse_entries(z), D.indptr[:-1], costs, axis=1)

    lines = _repeated(heads, _constants(problem._data, table), table)
    return lines._replace(template=lines.template + _NO_MORE_INTEGERS * opened)


def _repeated(heads: list[str], constants: Floats, table: Table) -> _Repeated:
    """A line for each head and its column of the table. Most numbers are the same in all
    scenarios, and are formatted once: `constants` has those, and NaN for the others."""
    varies = np.isnan(constants)
    template = "".join(
        f"{head} {{{field}}}\n" if math.isnan(value) else f"{head} {value}\n"
        for head, value, field in zip(heads, constants.tolist(), varies.cumsum(), strict=True)
    )
    return _Repeated(template, (lambda *chunk: table(*chunk)[:, varies]) if varies.any() else None)


def _constants(data: ProblemData, table: Table) -> Floats:
    """A z and a probability of NaN mark every number that depends on them."""
    return table(np.full((1, data.m), np.nan), np.full(1, np.nan))[0]


def _literal(text: str) -> str:
    return text.replace("{", "{{").replace("}", "}}")


def _row_type(lower: float, upper: float) -> str:
    if lower == upper:
        return "E"
    return "L" if upper < np.inf else "G" if lower > -np.inf else "N"


def _bounds(name: str, lower: float, upper: float, integer: bool) -> str:
    if lower == upper:
        return f" FX BND {name} {lower}\n"
    if lower == -np.inf and upper == np.inf:
        return f" FR BND {name}\n"
    lines = f" MI BND {name}\n" if lower == -np.inf else f" LO BND {name} {lower}\n" * bool(lower)
    if upper < np.inf:
        return lines + f" UP BND {name} {upper}\n"
    # Readers take an integer variable with no upper bound for a binary one.
    return lines + f" PL BND {name}\n" * bool(integer)
