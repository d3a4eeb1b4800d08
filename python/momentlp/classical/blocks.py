"""The extensive form, a block of scenarios at a time."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from momentlp._core import scenarios as core
from momentlp.model.arrays import Floats, as_count, frozen
from momentlp.model.data import ProblemData
from momentlp.model.distributions import (
    Discrete,
    Distribution,
    count_of,
    count_text,
    exact_count,
    factors_of,
)
from momentlp.model.errors import InputError
from momentlp.model.matrix import MOST_ENTRIES, Csc
from momentlp.model.pairing import require_distribution, require_hindsight
from momentlp.model.problem import Problem
from momentlp.runtime.memory import require_memory


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioBlock:
    """Consecutive scenarios, and their rows  A x + D y (sense) b.ravel()  of the extensive form.

    y holds each scenario's second stage in turn. The arrays are read-only, and blocks share what
    is the same in all of them.

    Attributes:
        start: the number of the first scenario, from 0.
        z, probabilities: a row and an entry for each scenario.
        b, d: a row of right-hand sides and of costs for each scenario. d is not weighted.
        A: each scenario's A(z), stacked in a `scipy.sparse.csr_array`.
        D: each scenario's D(z), on the diagonal of a `scipy.sparse.csc_array`.
    """

    start: int
    z: Floats
    probabilities: Floats
    b: Floats
    d: Floats
    A: Any
    D: Any

    def __len__(self) -> int:
        return len(self.z)

    def __repr__(self) -> str:
        return f"ScenarioBlock(start: {count_text(self.start)}, scenarios: {len(self):,})"


def scenario_blocks(
    problem: Problem,
    distribution: Distribution,
    size: int = 2048,
    *,
    start: int = 0,
    stop: int | None = None,
    samples: int | None = None,
    seed: int = 0,
) -> Iterator[ScenarioBlock]:
    """Stream the extensive form, in memory that depends on `size` alone.

    Scenarios are numbered as `itertools.product` lists them, and no value depends on `size` or
    `start`.

    Args:
        size: the scenarios in each block but the last.
        start, stop: stream only the scenarios with these numbers, as in a slice.
        samples, seed: stream the scenarios of `distribution.sample(samples, seed)` instead.
    """
    require_distribution(problem, distribution)
    require_hindsight(problem, "The extensive form")
    size, start, seed = as_count("size", size), as_count("start", start, 0), as_seed(seed)
    if distribution._simulated:
        raise InputError("Draws from rvs cannot be streamed; pass distribution.sample(n, seed).")
    count = exact_count(distribution) if samples is None else as_count("samples", samples)
    if start > count:
        raise InputError(
            f"start is {count_text(start)}, but there are {count_text(count)} scenarios, "
            "numbered from 0."
        )
    stop = count if stop is None else min(as_count("stop", stop, 0), count)
    _require_room(problem._data, min(size, max(stop - start, 0)))
    return _stream(problem, distribution, range(start, stop, size), samples, seed)


def as_seed(seed: Any) -> int:
    return as_count("seed", seed, 0)


def _digits_of(number: int, factors: list[Discrete]) -> list[int]:
    """The outcome of each factor in a scenario."""
    digits = []
    for factor in reversed(factors):
        number, digit = divmod(number, len(factor.values))
        digits.append(digit)
    return digits[::-1]


def listed(data: ProblemData, factors: list[Discrete]) -> tuple[Floats, Floats]:
    """Every scenario's z and probability."""
    return factors[0] if len(factors) == 1 else next(in_chunks(data, factors, count_of(factors)))


def in_chunks(
    data: ProblemData, factors: list[Discrete], size: int
) -> Iterator[tuple[Floats, Floats]]:
    """The same, for `size` scenarios at a time."""
    stages, product, count = core.Stages(data), core.Product(factors), count_of(factors)
    for start in range(0, count, size):
        yield stages.product(product, _digits_of(start, factors), min(size, count - start))[:2]


def _require_room(data: ProblemData, size: int) -> None:
    entries = data.scenario_nonzeros
    vectors = 2 * (data.l + data.k + data.m) + 1
    if size * max(entries, data.l, data.k, 1) > MOST_ENTRIES:
        raise InputError(
            f"A block of {count_text(size)} scenarios passes the limit of 2^31 rows, columns or "
            "nonzeros; pass a smaller size."
        )
    needed = size * (12 * entries + 8 * vectors)
    require_memory(needed, f"A block of {size:,} scenarios", "Pass a smaller size.")


def _stream(
    problem: Problem, distribution: Distribution, starts: range, samples: int | None, seed: int
) -> Iterator[ScenarioBlock]:
    stages = core.Stages(problem._data)
    layout = None
    if not samples:
        factors = factors_of(distribution)
        product = core.Product(factors)
    for start in starts:
        size = min(starts.step, starts.stop - start)
        if samples:
            z = _draws(distribution, seed, start, size)
            probabilities, tables = np.full(size, 1 / samples), stages.at(z)
        else:
            z, probabilities, tables = stages.product(product, _digits_of(start, factors), size)
        if layout is None or layout.size != size:
            layout = _Layout(problem, stages, size)
        yield layout.block(start, z, probabilities, *tables)


def _draws(distribution: Distribution, seed: int, start: int, size: int) -> Floats:
    width = len(distribution._blocks)
    bits = np.random.PCG64(seed).advance(start * width % 2**128)
    return distribution._quantiles(np.random.Generator(bits).random((size, width)))


class _Layout:
    """What all blocks of one size have in common."""

    def __init__(self, problem: Problem, stages: core.Stages, size: int) -> None:
        data = problem._data
        self.size, self._sign = size, problem._sign
        self._stages = stages
        self._diagonal = Csc._make(core.block_diagonal(Csc._make(stages.recourse_pattern()), size))
        self._D = None if len(data.D_z.values) else self._diagonal.to_scipy()
        pattern = Csc._make(stages.pattern())
        row_starts = np.zeros(size * data.l + 1, np.int32)
        np.cumsum(np.tile(np.diff(pattern.indptr), size), out=row_starts[1:])
        self._pattern = frozen(np.tile(pattern.indices, size)), frozen(row_starts)
        self._shape = size * data.l, data.n
        self._A = None if len(data.A_z.values) else self._stacked(np.tile(pattern.data, size))
        self._b, self._d = (
            None if len(slopes.data) else np.broadcast_to(constant, (size, len(constant)))
            for constant, slopes in ((data.b, data.b_z), (problem.d, data.d_z))
        )

    def block(
        self, start: int, z: Floats, probabilities: Floats, b: Floats, d: Floats, entries: Floats
    ) -> ScenarioBlock:
        b = frozen(b) if self._b is None else self._b
        d = frozen(np.multiply(d, self._sign, out=d)) if self._d is None else self._d
        A = self._stacked(entries.ravel()) if self._A is None else self._A
        D = self._D
        if D is None:
            D = self._diagonal._replace(data=self._stages.recourse_entries(z).ravel()).to_scipy()
        return ScenarioBlock(start, frozen(z), frozen(probabilities), b, d, A, D)

    def _stacked(self, entries: Floats) -> Any:
        from scipy.sparse import csr_array

        return csr_array((frozen(entries), *self._pattern), shape=self._shape)
