"""Stream the extensive form to a file in free MPS format."""

import gzip
import os
import shutil
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from momentlp._core import scenarios as core
from momentlp.classical.blocks import in_chunks
from momentlp.classical.extensive.form import described, dimensions
from momentlp.classical.extensive.mps_names import OBJECTIVE, first_stage_names, second_stage_names
from momentlp.model.arrays import Floats
from momentlp.model.data import AT_LEAST, AT_MOST, EQUAL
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


class _Repeated(NamedTuple):
    """Lines for each scenario, as a format string. Field 0 is the scenario's number, and the
    others are the columns of `values(z, probabilities)`."""

    template: str
    values: Callable[[Floats, Floats], Floats] | None = None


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
    parts = list(_Sections(problem).parts())
    size = sum(len(part) if isinstance(part, str) else count * len(part.template) for part in parts)
    _require_disk(Path(path), size / (_GZIP_RATIO if compressed else 1), what)

    def texts() -> Iterator[str]:
        for part in parts:
            if isinstance(part, str):
                yield part
            elif part.template:
                step = _CHUNK_BYTES // (len(part.template) + 8 * (data.m + data.l + data.k)) + 1
                if part.values is None:
                    for start in range(0, count, step):
                        numbers = map(str, range(start, min(start + step, count)))
                        yield "".join(map(part.template.format, numbers))
                    continue
                for at, (z, weights) in enumerate(in_chunks(data, factors, step)):
                    numbers = map(str, range(at * step, at * step + len(z)))
                    columns = part.values(z, weights).T.tolist()
                    yield "".join(map(part.template.format, numbers, *columns))

    written = 0
    with (
        showing(progress, lambda: f"writing  {written / 1e6:,.0f} MB"),
        atomic_write(path, "wb") as file,
        gzip.GzipFile("", "wb", 1, file, 0) if compressed else nullcontext(file) as stream,
    ):
        for text in texts():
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


class _Sections:
    def __init__(self, problem: Problem) -> None:
        self._problem, self._data = problem, problem._data
        self._x = first_stage_names(problem.x_names)
        self._X_rows = first_stage_names(problem.x_constraint_names, (OBJECTIVE,))
        self._y, self._rows = (
            [_literal(name) + "@{0}" for name in second_stage_names(names)]
            for names in (problem.y_names, problem.row_names)
        )
        self._stages = core.Stages(self._data)

    def parts(self) -> Iterator[str | _Repeated]:
        data = self._data
        yield "NAME extensive_form\n" + "OBJSENSE\n    MAX\n" * self._problem.maximize
        yield f"ROWS\n N {OBJECTIVE}\n"
        X_rows = list(zip(self._X_rows, data.X_lower.tolist(), data.X_upper.tolist(), strict=True))
        yield "".join(f" {_row_type(low, high)} {name}\n" for name, low, high in X_rows)
        senses = zip(data.sense.tolist(), self._rows, strict=True)
        yield _Repeated("".join(f" {_ROW_TYPES[sense]} {name}\n" for sense, name in senses))
        yield "COLUMNS\n"
        yield from self._x_columns()
        yield self._y_columns()
        yield "RHS\n"
        if self._problem.offset:
            yield f" RHS {OBJECTIVE} {-self._problem.offset}\n"
        sides = [(name, high if high < np.inf else low) for name, low, high in X_rows]
        yield "".join(f" RHS {name} {side}\n" for name, side in sides if 0 < abs(side) < np.inf)
        yield self._right_hand_sides()
        ranges = [(name, high - low) for name, low, high in X_rows if 0 < high - low < np.inf]
        yield "RANGES\n" * bool(ranges) + "".join(f" RNG {name} {span}\n" for name, span in ranges)
        yield "BOUNDS\n"
        x_bounds = self._x, data.x_lower.tolist(), data.x_upper.tolist(), data.integer
        yield "".join(map(_bounds, *x_bounds))
        yield _Repeated(
            "".join(
                map(
                    _bounds,
                    self._y,
                    data.y_lower.tolist(),
                    data.y_upper.tolist(),
                    data.y_is_integer,
                )
            )
        )
        yield "ENDATA\n"

    def _x_columns(self) -> Iterator[str | _Repeated]:
        data = self._data
        _, row_starts, columns, constants = self._stages.pattern()
        rows = np.arange(data.l).repeat(np.diff(row_starts))
        terms = data.A_z
        random = np.isin(rows * data.n + columns, terms.rows.astype(int) * data.n + terms.columns)
        order = columns.argsort(kind="stable")
        starts = columns[order].searchsorted(np.arange(data.n + 1))
        for column, name in enumerate(self._x):
            if data.integer[column]:
                yield _INTEGERS
            yield f" {name} {OBJECTIVE} {self._problem._sign * data.c[column] + 0}\n"
            for at in range(*data.X.indptr[column : column + 2]):
                yield f" {name} {self._X_rows[data.X.indices[at]]} {data.X.data[at]}\n"
            entries = order[starts[column] : starts[column + 1]]
            heads = [f" {_literal(name)} {self._rows[row]}" for row in rows[entries]]
            yield self._lines(heads, entries, constants, random, table=2)
            if data.integer[column]:
                yield _NO_MORE_INTEGERS

    def _y_columns(self) -> _Repeated:
        data, lines = self._data, []
        costly = data.d != 0
        costly[data.d_z.indices] = True
        D, terms = Csc._make(self._stages.recourse_pattern()), data.D_z
        places = D.entry_columns().astype(int) * data.l + D.indices
        random = np.isin(places, terms.columns.astype(int) * data.l + terms.rows)
        fields = costly.sum() + random.cumsum()
        for q, (name, field) in enumerate(zip(self._y, costly.cumsum(), strict=True)):
            entries, own = range(*D.indptr[q : q + 2]), []
            if costly[q] or not entries:
                own.append(f" {name} {OBJECTIVE} " + (f"{{{field}}}\n" if costly[q] else "0\n"))
            for at in entries:
                value = f"{{{fields[at]}}}" if random[at] else D.data[at]
                own.append(f" {name} {self._rows[D.indices[at]]} {value}\n")
            lines += [_INTEGERS, *own, _NO_MORE_INTEGERS] if data.y_is_integer[q] else own

        def values(z: Floats, weights: Floats) -> Floats:
            costs = self._problem._sign * weights[:, None] * self._stages.at(z)[1][:, costly]
            return (
                np.c_[costs, self._stages.recourse_entries(z)[:, random]] if random.any() else costs
            )

        return _Repeated("".join(lines), values)

    def _right_hand_sides(self) -> _Repeated:
        data = self._data
        random = np.zeros(data.l, bool)
        random[data.b_z.indices] = True
        rows = np.flatnonzero(random | (data.b != 0))
        return self._lines(
            [f" RHS {self._rows[row]}" for row in rows], rows, data.b, random, table=0
        )

    def _lines(
        self, heads: list[str], entries: Any, constants: Floats, random: Any, table: int
    ) -> _Repeated:
        """A line for each of some entries of one of the tables that `Stages.at` gives."""
        fields, varying = random[entries].cumsum(), entries[random[entries]]
        template = "".join(
            f"{head} {{{field}}}\n" if random[at] else f"{head} {constants[at]}\n"
            for head, at, field in zip(heads, entries, fields, strict=True)
        )
        if not len(varying):
            return _Repeated(template)
        return _Repeated(template, lambda z, _: self._stages.at(z)[table][:, varying])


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
    lines = f" MI BND {name}\n" if lower == -np.inf else f" LO BND {name} {lower}\n" * (lower != 0)
    if upper < np.inf:
        return lines + f" UP BND {name} {upper}\n"
    # Readers take an integer variable with no upper bound for a binary one.
    return lines + f" PL BND {name}\n" * bool(integer)
