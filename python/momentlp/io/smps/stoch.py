"""The stoch file: independent entries, blocks and scenarios."""

import math
from array import array
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from momentlp.io.cards import Cards, as_number
from momentlp.io.linear_model import Entry, Part
from momentlp.io.mps import MpsFile
from momentlp.io.phrases import quoted
from momentlp.io.smps.entries import Entries
from momentlp.model.arrays import Floats, first
from momentlp.runtime.memory import require_memory

# Published files round their probabilities this badly.
PROBABILITY_SLACK = 0.02
_UNNOTICED_SLACK = 1e-6
_MODES = ("REPLACE", "ADD", "MULTIPLY")
_LAWS = {"INDEP": ("DISCRETE", "UNIFORM", "NORMAL"), "BLOCKS": ("DISCRETE",)}
_LAWS["SCENARIOS"] = ("DISCRETE",)
_REFUSED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "SIMPLE": "a SIMPLE recourse section",
    "ROBUST": "a ROBUST section",
    "PLINQUAD": "piecewise linear-quadratic penalties",
    "NODES": "a scenario tree given by NODES",
    "DISTRIB": "a DISTRIB section",
}
_CORE = -1


class Block(NamedTuple):
    """Entries that vary together, and independently of the rest.

    With a `law` there is one entry, and two values: the ends of a UNIFORM, or the mean of a NORMAL
    and a point one standard deviation from it.
    """

    entries: list[Entry]
    values: Floats
    probabilities: Floats
    line: int
    law: str = ""
    listed: bool = False


@dataclass(eq=False)
class _Draft:
    """A block as it is read. An outcome is that of its parent, with some values changed."""

    title: str
    line: int
    law: str = ""
    places: dict[int, int] = field(default_factory=dict)
    parents: list[int] = field(default_factory=list)
    probabilities: list[float] = field(default_factory=list)
    changes: list[tuple["array[int]", "array[float]"]] = field(default_factory=list)


def parse_stoch(cards: Cards, core: MpsFile) -> list[Block]:
    return _Parser(cards, core).parse()


class _Parser:
    def __init__(self, cards: Cards, core: MpsFile) -> None:
        self.cards, self.core, self.entries = cards, core, Entries(cards, core)
        self.drafts: dict[object, _Draft] = {}
        self.owners: dict[int, _Draft] = {}
        self.scenarios: dict[str, int] = {}
        self.section = self.law = self.mode = ""
        self.section_line = 0
        self.draft: _Draft | None = None
        self.outcome: dict[int, float] = {}

    def parse(self) -> list[Block]:
        read: Callable[[list[str]], None] = self.stray
        for section, fields in self.cards.read(("STOCH", "NAME"), (*_LAWS, *_REFUSED)):
            if section:
                self.start_section(section, [word.upper() for word in fields])
                read = self.independent if section == "INDEP" else self.joint
            else:
                read(fields)
        self.end_outcome()
        return [self.block(key, draft) for key, draft in self.drafts.items()]

    def stray(self, fields: list[str]) -> None:
        raise self.cards.misshapen(fields, "INDEP, BLOCKS or SCENARIOS, as in a stoch file")

    def start_section(self, section: str, words: list[str]) -> None:
        self.end_outcome()
        if section in _REFUSED:
            raise self.cards.error(
                f"the model has {_REFUSED[section]}, which momentlp does not take. It reads "
                "INDEP, BLOCKS and SCENARIOS sections"
            )
        self.section, self.section_line = section, self.cards.line
        self.mode = words.pop() if words and words[-1] in _MODES else "REPLACE"
        self.law = " ".join(words) or "DISCRETE"
        if self.law not in _LAWS[section]:
            raise self.cards.error(
                f"momentlp does not read {section} {quoted(self.law)}. Use "
                f"{' or '.join(_LAWS[section])}, then REPLACE, ADD or MULTIPLY if needed"
            )

    def independent(self, fields: list[str]) -> None:
        cards = self.cards
        number, used = self.entries.at_start(fields) if len(fields) > 3 else (0, len(fields))
        if len(fields) - used not in (2, 3):
            last = {"DISCRETE": "probability", "UNIFORM": "upper end", "NORMAL": "variance"}
            raise cards.misshapen(
                fields, f"a column, a row, a value, an optional period and the {last[self.law]}"
            )
        value, key = cards.number(fields[used]), (self.section_line, number)
        if self.law == "DISCRETE":
            title = quoted(self.name(number))
            self.start_outcome(key, title, _CORE, fields[-1])
            return self.change(number, value)
        second = cards.number(fields[-1])
        if second < (value if self.law == "UNIFORM" else 0):
            raise cards.error(
                "the lower end is above the upper end; swap them"
                if self.law == "UNIFORM"
                else "the variance is negative; give 0 or more"
            )
        self.start_outcome(cards.line, "", _CORE, "0.5").law = self.law
        self.change(number, value)
        self.start_outcome(cards.line, "", _CORE, "0.5")
        self.change(number, second if self.law == "UNIFORM" else value + math.sqrt(second))

    def joint(self, fields: list[str]) -> None:
        cards, word = self.cards, fields[0].upper()
        if word == ("BL" if self.section == "BLOCKS" else "SC") and not self.is_data(fields):
            return self.start_realisation(fields) if word == "BL" else self.start_scenario(fields)
        if self.draft is None:
            raise cards.misshapen(fields, "a BL line" if self.section == "BLOCKS" else "an SC line")
        number, used = self.entries.at_start(fields) if len(fields) > 2 else (0, len(fields))
        if (len(fields) - used) % 2 == 0:
            raise cards.misshapen(fields, "a column, then pairs of a row and a number")
        self.change(number, cards.number(fields[used]))
        for at in range(used + 1, len(fields), 2):
            self.change(self.entries.at(fields[0], fields[at]), cards.number(fields[at + 1]))

    def is_data(self, fields: list[str]) -> bool:
        """A column can be called BL or SC."""
        model = self.core.model
        return (
            len(fields) > 2
            and fields[0] in model.columns
            and (fields[1] in model.rows or fields[1] == model.objective_name)
            and not math.isnan(as_number(fields[2]))
        )

    def start_realisation(self, fields: list[str]) -> None:
        if len(fields) not in (3, 4):
            raise self.cards.misshapen(fields, "BL, a block, a period and a probability")
        key = ("BL", fields[1])
        parent = 0 if key in self.drafts else _CORE
        self.start_outcome(key, f"the block {quoted(fields[1])}", parent, fields[-1])

    def start_scenario(self, fields: list[str]) -> None:
        cards = self.cards
        if len(fields) not in (4, 5):
            raise cards.misshapen(fields, "SC, a scenario, its parent, a probability and a period")
        name, parent = fields[1].strip("'\""), fields[2].strip("'\"")
        if name in self.scenarios:
            raise cards.error(f"the scenario {quoted(name)} is defined twice; rename one")
        is_root = parent.upper() == "ROOT" and parent not in self.scenarios
        source = _CORE if is_root else cards.find("earlier scenario", parent, self.scenarios)
        self.start_outcome("SC", "the scenarios", source, fields[3])
        self.scenarios[name] = len(self.scenarios)

    def start_outcome(self, key: object, title: str, parent: int, probability: str) -> _Draft:
        self.end_outcome()
        weight = self.cards.number(probability)
        if not 0 <= weight <= 1 + PROBABILITY_SLACK:
            raise self.cards.error(f"the probability is {weight:.12g}; give one from 0 to 1")
        if key not in self.drafts:
            self.drafts[key] = _Draft(title, self.cards.line)
        self.draft = self.drafts[key]
        self.draft.parents.append(parent)
        self.draft.probabilities.append(weight)
        return self.draft

    def end_outcome(self) -> None:
        if self.draft:
            self.draft.changes.append((array("i", self.outcome), array("d", self.outcome.values())))
        self.draft, self.outcome = None, {}

    def change(self, number: int, value: float) -> None:
        draft = self.draft
        assert draft is not None
        owner = self.owners.setdefault(number, draft)
        if self.mode != "REPLACE":
            base = self.core_value(number)
            value = base + value if self.mode == "ADD" else base * value
        place = draft.places.setdefault(number, len(draft.places))
        if owner is not draft or self.outcome.setdefault(place, value) != value:
            where = "in this outcome" if owner is draft else f"from line {owner.line}"
            raise self.cards.error(
                f"{self.name(number)} is defined twice: it already has a value {where}. Keep one"
            )

    def name(self, number: int) -> str:
        return self.core.model.name(self.entries.found[number])

    def core_value(self, number: int) -> float:
        """As the core file spells it, which for two kinds of entry has its own sign."""
        entry = self.entries.found[number]
        value = self.core.model.value(entry)
        if entry.part is Part.RANGE and self.core.model.sense[entry.row] == 0:
            return 0.0
        if entry.part is Part.RANGE:
            return self.core.equation_ranges.get(entry.row, value)
        return -value if entry.part is Part.OFFSET else value

    def block(self, key: object, draft: _Draft) -> Block:
        cards, shape = self.cards, (len(draft.parents), len(draft.places))
        require_memory(
            32 * math.prod(shape),
            f"{cards.path}: {shape[0]:,} outcomes of {shape[1]:,} entries",
            "List fewer, or give independent entries under INDEP.",
        )
        values = np.empty(shape)
        base = [self.core_value(number) for number in draft.places]
        for row, parent, (places, changed) in zip(
            values, draft.parents, draft.changes, strict=True
        ):
            row[:] = base if parent == _CORE else values[parent]
            row[places] = changed
        bad = first(~np.isfinite(values))
        if bad is not None:
            name = quoted(self.name(list(draft.places)[bad % shape[1]]))
            raise cards.error(
                f"{name} is infinite in the core, and so in some outcomes. Give it a finite value",
                draft.line,
            )
        total = math.fsum(draft.probabilities)
        summed = f"the probabilities of {draft.title} sum to {total:.8g}"
        if abs(total - 1) > PROBABILITY_SLACK + 1e-12:
            raise cards.error(f"{summed}; make them sum to 1", draft.line)
        if abs(total - 1) > _UNNOTICED_SLACK:
            cards.warn(f"{summed}, so each was divided by that", draft.line)
        entries = [self.entries.found[number] for number in draft.places]
        weights = np.array(draft.probabilities) / total
        return Block(entries, values, weights, draft.line, draft.law, listed=key == "SC")
