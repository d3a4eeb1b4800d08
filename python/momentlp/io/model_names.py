"""How users refer to the parts of an LP file: uncertain numbers, and first-stage variables."""

import fnmatch
import re
from collections.abc import Iterable, Iterator
from typing import Any

from momentlp.io.linear_model import Entry, LinearModel, Part
from momentlp.io.phrases import listed
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.errors import InputError

_OF_A_VARIABLE = {"cost": Part.COST, "lower bound": Part.LOWER, "upper bound": Part.UPPER}
_OF = re.compile(rf"({'|'.join(_OF_A_VARIABLE)}) of (.+)", re.IGNORECASE)
_IN = re.compile(r" in ", re.IGNORECASE)
_LONGEST_NAME = 1000


class EntryNames(Vocabulary):
    """A row's name stands for its right-hand side; `LinearModel.name` spells the other numbers."""

    def __init__(self, model: LinearModel, file_name: str) -> None:
        super().__init__(model.row_names, f"a row of {file_name}")
        self._model = model
        self._variables = Vocabulary(model.column_names, "a variable")
        self._entries: dict[str, Entry] = {}

    def find(self, typed: str) -> str | None:
        if (row := super().find(typed)) is not None:
            return row
        if (entry := next(self._readings(" ".join(typed.split())), None)) is None:
            return None
        self._entries[self._model.name(entry)] = entry
        return self._model.name(entry)

    def entry(self, name: str) -> Entry:
        """For a name that `find` gave."""
        return self._entries.get(name) or Entry(Part.RHS, self._model.rows[name])

    def hint(self, typed: str) -> str:
        if of := _OF.fullmatch(typed):
            return self._variables.hint(of[2])
        if len(parts := _IN.split(typed)) == 2:
            known = self._variables.find(parts[0])
            return super().hint(parts[1]) if known else self._variables.hint(parts[0])
        words = re.split(r"\W+", typed, maxsplit=2)
        for variable, row in (words, words[::-1]) if len(words) == 2 else ():
            if name := self.find(f"{variable} in {row}"):
                return f" A coefficient is spelt {name!r}."
        return super().hint(typed)

    def _readings(self, typed: str) -> Iterator[Entry]:
        model = self._model
        if len(typed) > _LONGEST_NAME:
            return
        if (of := _OF.fullmatch(typed)) and (variable := self._variables.find(of[2])):
            yield Entry(_OF_A_VARIABLE[of[1].casefold()], column=model.columns[variable])
        for joint in _IN.finditer(typed):
            variable = self._variables.find(typed[: joint.start()])
            row = super().find(typed[joint.end() :])
            if variable and row:
                yield Entry(Part.COEFFICIENT, model.rows[row], model.columns[variable])


def first_stage_columns(model: LinearModel, first_stage: Any, file_name: str) -> list[int]:
    """The variables that the names and globs stand for. Each must match at least one."""
    variables = Vocabulary(model.column_names, "a variable")
    several = isinstance(first_stage, Iterable) and not isinstance(first_stage, str)
    given = list(first_stage) if several else [first_stage]
    if not all(isinstance(text, str) for text in given):
        raise InputError(f"first_stage is {first_stage!r}; pass names or globs.")
    patterns = [
        part for text in given for part in ([text] if text in model.columns else _split(text))
    ]
    if not patterns:
        raise InputError(
            f"Say which variables to decide now, with --first-stage. {file_name} has "
            f"{listed(model.column_names)}."
        )
    chosen: set[str] = set()
    for pattern in patterns:
        if not (found := _matches(pattern, variables)):
            cure = variables.hint(pattern) or f" It has {listed(model.column_names)}."
            raise InputError(f"The first stage's {pattern!r} is no variable of {file_name}.{cure}")
        chosen.update(found)
    return sorted(model.columns[name] for name in chosen)


def _split(text: str) -> list[str]:
    """At commas, but not those inside a name such as ship(1,2)."""
    return [part.strip() for part in re.split(r",(?![^()\[\]]*[)\]])", text) if part.strip()]


def _matches(pattern: str, variables: Vocabulary) -> list[str]:
    if (name := variables.find(pattern)) is not None:
        return [name]
    # Brackets are first taken as they stand, since x[*] is meant to match x[1].
    for flags in (re.NOFLAG, re.IGNORECASE):
        for glob in (pattern.replace("[", "[[]"), pattern):
            if found := [
                *filter(re.compile(fnmatch.translate(glob), flags).match, variables.names)
            ]:
                return found
    return []
