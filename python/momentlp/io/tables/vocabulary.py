"""Match the names that people type with the names that a model has."""

from collections.abc import Iterable
from functools import cached_property

from momentlp.io.phrases import listed
from momentlp.io.tables.cells import folded, grouped
from momentlp.model.errors import InputError, suggestion


class Vocabulary:
    """Known names. `kind` says what one is, as in "a row of plan.lp"."""

    advice = ""  # For the error when no name is found.

    def __init__(self, names: Iterable[str], kind: str) -> None:
        self.names = dict.fromkeys(names)
        self.kind = kind

    def find(self, typed: str) -> str | None:
        """The known name that is meant. An exact match comes before one of another case."""
        if typed in self.names:
            return typed
        close = self._by_folded.get(folded(typed), [])
        if len(close) > 1:
            raise InputError(f"{typed!r} could be any of {listed(close)}; spell it exactly.")
        return close[0] if close else None

    def hint(self, typed: str) -> str:
        return suggestion(typed, self.names)

    @cached_property
    def _by_folded(self) -> dict[str, list[str]]:
        return grouped(self.names)
