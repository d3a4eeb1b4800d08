"""How users refer to the parts of an LP file: uncertain numbers, and first-stage variables."""

import re
from collections.abc import Iterable
from functools import cached_property
from itertools import product
from typing import Any

from momentlp.io.linear_model import OBJECTIVE, Entry, LinearModel, Part
from momentlp.io.modelling_tools import CONSTANTS, advice_on_names, spellings, undecorated
from momentlp.io.phrases import listed
from momentlp.io.tables.cells import folded, grouped
from momentlp.io.tables.vocabulary import Vocabulary
from momentlp.model.errors import InputError, option, warn
from momentlp.model.names import matching

_OF_A_VARIABLE = {"cost": Part.COST, "lower bound": Part.LOWER, "upper bound": Part.UPPER}
_OF = re.compile(rf"({'|'.join(_OF_A_VARIABLE)}) of (.+)", re.IGNORECASE)
_IN = re.compile(r" in ", re.IGNORECASE)
_LONGEST_NAME = 1000
# A glob's wildcards pass through `spellings` as characters from Unicode's private area. In an
# index, * stays inside its brackets.
_ANY, _ONE, _IN_INDEX = "\ue000\ue001\ue002"
_WILDCARDS = str.maketrans({_ANY: ".*", _ONE: ".", _IN_INDEX: r"(?:[^()\[\]]|\([^()]*\))*"})


class ModelNames(Vocabulary):
    """Also finds a name as its author gave it, before a modelling tool wrote the file."""

    def find(self, typed: str) -> str | None:
        if (name := super().find(typed)) is not None or len(typed) > _LONGEST_NAME:
            return name
        typed = " ".join(typed.split())
        forms = set(spellings(typed))
        # Each name in "cost of steel" or "steel in used" was written on its own.
        if of := _OF.fullmatch(typed):
            forms |= {f"{of[1]} of {form}" for form in spellings(of[2])}
        if len(parts := _IN.split(typed)) == 2:
            forms |= set(map(" in ".join, product(*map(spellings, parts))))
        found = {name for form in forms for name in self._by_undecorated.get(folded(form), ())}
        found = {name for name in found if undecorated(name) in forms} or found
        if len(found) > 1:
            raise InputError(
                f"{typed!r} could be any of {listed(sorted(found))}; spell it exactly."
            )
        return next(iter(found), None)

    @cached_property
    def _by_undecorated(self) -> dict[str, list[str]]:
        return grouped(self.names, lambda name: folded(undecorated(name)))


class EntryNames(ModelNames):
    """A row's name stands for its right-hand side; `LinearModel.name` spells the other numbers."""

    def __init__(self, model: LinearModel, file_name: str) -> None:
        super().__init__(model.row_names, f"a row of {file_name}")
        self.advice = advice_on_names(model)
        self._model = model
        self._variables = ModelNames(model.column_names, "a variable")
        self._entries: dict[str, Entry] = {}

    def find(self, typed: str) -> str | None:
        if (row := super().find(typed)) is not None or len(typed) > _LONGEST_NAME:
            return row
        model, typed = self._model, " ".join(typed.split())
        if (of := _OF.fullmatch(typed)) and (variable := self._variables.find(of[2])):
            return self._named(_OF_A_VARIABLE[of[1].casefold()], OBJECTIVE, variable)
        for joint in _IN.finditer(typed):
            variable = self._variables.find(typed[: joint.start()])
            if (row := super().find(typed[joint.end() :])) and variable:
                return self._named(Part.COEFFICIENT, model.rows[row], variable)
        return None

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

    def _named(self, part: Part, row: int, variable: str) -> str:
        entry = Entry(part, row, self._model.columns[variable])
        self._entries[name := self._model.name(entry)] = entry
        return name


def first_stage_columns(model: LinearModel, first_stage: Any, file_name: str) -> list[int]:
    """The variables that the names and globs stand for. Each must match at least one."""
    variables = ModelNames(model.column_names, "a variable")
    several = isinstance(first_stage, Iterable) and not isinstance(first_stage, str)
    given = list(first_stage) if several else [first_stage]
    if not all(isinstance(text, str) for text in given):
        raise InputError(f"first_stage is {first_stage!r}; pass names or globs.")
    patterns = [
        part for text in given for part in ([text] if text in model.columns else _split(text))
    ]
    if not patterns:
        raise InputError(
            "Say which variables to decide now, with "
            + option("first_stage", ...)
            + f". {file_name} has {listed(model.column_names)}."
        )
    chosen: set[str] = set()
    for pattern in patterns:
        found = names_matching(pattern, variables)
        if not found and pattern not in CONSTANTS:
            cure = variables.hint(pattern) or f" It has {listed(model.column_names)}."
            cure += advice_on_names(model)
            raise InputError(f"The first stage's {pattern!r} is no variable of {file_name}.{cure}")
        chosen.update(found)
    return sorted(model.columns[name] for name in chosen)


def _split(text: str) -> list[str]:
    """At commas, but not those inside a name such as ship(1,2)."""
    return [part.strip() for part in re.split(r",(?![^()\[\]]*[)\]])", text) if part.strip()]


def names_matching(pattern: str, known: Vocabulary) -> list[str]:
    """Those that a name or a glob stands for."""
    if (name := known.find(pattern)) is not None:
        return [name]
    return matching(pattern, known.names) or (
        _matches_as_written(pattern, known) if pattern else []
    )


def _matches_as_written(pattern: str, variables: Vocabulary) -> list[str]:
    """For a glob in the author's spelling. The name of an indexed variable stands for all of it."""
    glob = re.sub(r"\*(?=[^\[(]*[\])])", _IN_INDEX, pattern).replace("*", _ANY).replace("?", _ONE)
    forms = spellings(glob) + ([] if glob[-1] in ")]" else spellings(f"{glob}[{_IN_INDEX}]"))
    names = {name: undecorated(name) for name in variables.names}
    # Where a file keeps brackets, buy_late(1) is no entry of buy.
    has_brackets = any(re.search(r"[^\W_][(\[]", name) for name in names)
    for flags, form in product((re.NOFLAG, re.IGNORECASE), forms):
        joined = _IN_INDEX in form and not re.search(r"[(\[]", form)
        matches = re.compile(re.escape(form).translate(_WILDCARDS), flags).fullmatch
        if (joined and has_brackets) or not (found := [n for n in names if matches(names[n])]):
            continue
        shapes = {re.sub(r"\d+", "0", re.sub(r"[^\W\d_]+", "a", name)): name for name in found}
        if joined and len(shapes) > 1:
            warn(
                f"{pattern!r} is taken to include {listed(shapes.values())}, as "
                "the file does not show where an index starts. If not, list the variables."
            )
        return found
    return []
