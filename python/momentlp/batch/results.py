"""The result of `solve_batch`."""

import operator
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, overload

import numpy as np
from numpy.typing import NDArray

from momentlp.batch.answers import STATUSES, Answers
from momentlp.batch.items import Items
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats, frozen
from momentlp.model.errors import InputError
from momentlp.model.value import Value
from momentlp.runtime.control import Control
from momentlp.runtime.optional import pandas
from momentlp.solution import Solution
from momentlp.solving import report


class Batch(Value):
    """The answers, in the order of the input. `batch[i]` is item i's `Solution`, with its rule.

    Attributes:
        status: compares with strings, as in `batch.status == "optimal"`.
        objective: NaN where there is no x.
        x: a row for each item, of NaN where there is no x.
        message: the reason for any status but "optimal".
    """

    status: NDArray[np.object_]
    objective: Floats
    x: Floats
    message: NDArray[np.object_]
    _items: Items
    _answers: Answers
    _labels: Any

    def __init__(self, items: Items, answers: Answers, labels: Any) -> None:
        objective = items.problem._objective(answers.cost)
        objective[np.isinf(answers.cost)] = np.nan
        self._set(
            status=frozen(np.array(STATUSES, object)[answers.code]),
            objective=frozen(objective),
            x=frozen(answers.x),
            message=frozen(answers.message),
            _items=items,
            _answers=answers,
            _labels=labels,
        )

    def __len__(self) -> int:
        return len(self.status)

    def __iter__(self) -> Iterator[Solution]:
        return map(self._solution, range(len(self)))

    @overload
    def __getitem__(self, position: int) -> Solution: ...
    @overload
    def __getitem__(self, position: slice) -> list[Solution]: ...
    def __getitem__(self, position: int | slice) -> Solution | list[Solution]:
        if isinstance(position, slice):
            return list(map(self._solution, range(len(self))[position]))
        if not -len(self) <= operator.index(position) < len(self):
            raise IndexError(f"There is no item {position} in a batch of {len(self)}.")
        return self._solution(position)

    def to_frame(self) -> Any:
        """A pandas data frame: the status, the objective, each x by name, and the message.

        It keeps the index of the data frames that were passed in.
        """
        pd = pandas()
        status = np.array([status.value for status in STATUSES], object)[self._answers.code]
        frame = pd.DataFrame({"status": status, "objective": self.objective}, index=self._labels)
        names = list(self._items.problem.x_names)
        if {"status", "objective", "message"}.intersection(names):
            names = [f"x.{name}" for name in names]
        decisions = pd.DataFrame(self.x, index=frame.index, columns=names, copy=True)
        return pd.concat([frame, decisions], axis=1).assign(message=self.message)

    def __repr__(self) -> str:
        counts = Counter(self.status.tolist()).most_common()
        return f"Batch({len(self)} items{''.join(f', {name}: {n}' for name, n in counts)})"

    def _solution(self, position: int) -> Solution:
        try:
            problem, moments = self._items.pair(position)
        except InputError:
            return Solution(
                status=self.status[position],
                message=self.message[position],
                problem=self._items.problem,
                uncertainty=None,  # type: ignore[arg-type]
            )
        solution = report(Task(problem, moments), self._answers.read(position, problem), Control())
        return replace(solution, timings={})
