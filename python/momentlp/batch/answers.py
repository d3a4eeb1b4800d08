"""Where a batch's answers are written as they come."""

from dataclasses import dataclass
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from momentlp.engine.incumbent import award
from momentlp.engine.outcome import Outcome, message_of
from momentlp.model.arrays import Floats, Ints
from momentlp.model.matrix import Csc
from momentlp.model.problem import Problem
from momentlp.model.rules import LinearRule
from momentlp.model.status import Status

STATUSES = (Status.INTERRUPTED, *(status for status in Status if status is not Status.INTERRUPTED))
_CODES = {status: code for code, status in enumerate(STATUSES)}


@dataclass(slots=True, eq=False)
class Rules:
    """Several items' linear rules. The slopes of rule i lie in starts[i]:starts[i + 1], by z."""

    intercepts: Floats
    starts: Ints
    rows: Ints
    columns: Ints
    values: Floats

    def rule(self, place: int, problem: Problem) -> LinearRule:
        k, m = problem._data.k, problem._data.m
        own = slice(self.starts[place], self.starts[place + 1])
        starts = self.columns[own].searchsorted(np.arange(m + 1)).astype(np.int32)
        slopes = Csc((k, m), starts, self.rows[own].copy(), self.values[own].copy())
        return LinearRule(problem, self.intercepts[place * k : (place + 1) * k].copy(), slopes)


class Answers(NamedTuple):
    """An entry for each item. Its code is written last, so Ctrl-C leaves no half of an answer."""

    cost: Floats
    bound: Floats
    x: Floats
    method: NDArray[np.object_]
    message: NDArray[np.object_]
    rules: NDArray[np.object_]
    place: Ints  # Within the item's `rules`.
    code: NDArray[np.uint8]  # The place of the status in STATUSES: 0 until there is an answer.

    @classmethod
    def blank(cls, size: int, n: int) -> Self:
        return cls(
            np.full(size, np.inf),
            np.full(size, -np.inf),
            np.full((size, n), np.nan),
            np.full(size, "", object),
            np.full(size, "", object),
            np.empty(size, object),
            np.zeros(size, np.int32),
            np.zeros(size, np.uint8),
        )

    def take(self, chosen: Any) -> "Answers":
        """A view, if `chosen` is a slice."""
        return Answers._make(field[chosen] for field in self)

    def put(self, chosen: Any, other: "Answers") -> None:
        for name in self._fields:
            getattr(self, name)[chosen] = getattr(other, name)

    def open_positions(self) -> Ints:
        return np.flatnonzero(self.code == 0).astype(np.int32)

    def write(self, position: int, outcome: Outcome) -> None:
        if outcome.x is not None:
            assert isinstance(outcome.rule, LinearRule)
            slopes = outcome.rule._slopes
            starts = np.array([0, len(slopes.data)], np.int32)
            self.x[position] = outcome.x + 0.0
            self.rules[position] = Rules(
                outcome.rule.intercept, starts, slopes.indices, slopes.entry_columns(), slopes.data
            )
        self.cost[position], self.bound[position] = outcome.cost, outcome.bound
        self.write_verdict(position, outcome)

    def write_checked(self, method: str, from_core: tuple[Any, ...], tol: float) -> None:
        """Decisions that have passed the core's check. Unless optimal, their items stay open."""
        positions, cost, bound, floor, x, *rules = from_core
        if (status := award(bound, cost, floor, tol)) is Status.OPTIMAL:
            self.cost[positions], self.bound[positions] = cost, bound
            self.x[positions] = x.reshape(len(positions), self.x.shape[1])
            self.rules[positions], self.place[positions] = Rules(*rules), np.arange(len(positions))
            self.write_verdict(positions, Outcome(status, method))

    def write_verdict(self, positions: Any, outcome: Outcome) -> None:
        self.method[positions] = outcome.method
        self.message[positions] = message_of(outcome)
        self.code[positions] = _CODES[outcome.status]

    def read(self, position: int, problem: Problem) -> Outcome:
        outcome = Outcome(STATUSES[self.code[position]], self.method[position])._replace(
            cost=self.cost[position], bound=self.bound[position], message=self.message[position]
        )
        if self.rules[position] is None:
            return outcome
        rule = self.rules[position].rule(self.place[position], problem)
        return outcome._replace(x=self.x[position], rule=rule)
