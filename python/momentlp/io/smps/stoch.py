"""The stoch file: independent entries, blocks and scenarios."""

import math
from array import array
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

# Rounding leaves the probabilities of some published files this far from a sum of 1.
PROBABILITY_SLACK = 0.02
_SLACK_WITHOUT_WARNING = 1e-6
_MODES = ("REPLACE", "ADD", "MULTIPLY")
# What the last number of an INDEP line is, under each law.
_INDEP = {"DISCRETE": "probability", "UNIFORM": "upper end", "NORMAL": "variance"}
_LAWS = {"INDEP": [*_INDEP], "BLOCKS": ["DISCRETE"], "SCENARIOS": ["DISCRETE"]}
_REFUSED = {
    "CHANCE": "chance constraints",
    "ICC": "integrated chance constraints",
    "SIMPLE": "a SIMPLE recourse section",
    "ROBUST": "a ROBUST section",
    "PLINQUAD": "piecewise linear-quadratic penalties",
    "NODES": "a scenario tree given by NODES",
    "DISTRIB": "a DISTRIB section",
}
_CORE = -1  # The parent of an outcome that starts from the core's values.


class Block(NamedTuple):
    """Entries that vary together, and independently of the rest.

    Unless the `law` is DISCRETE, there is one entry, and two values: the ends of a UNIFORM, or the
    mean of a NORMAL and a point one standard deviation from it.
    """

    entries: list[Entry]
    values: Floats
    probabilities: Floats
    line: int
    law: str
    listed: bool


@dataclass(eq=False)
class _RawBlock:
    """A block as it is read. An outcome is that of its parent, with some values changed."""

    title: str
    line: int
    law: str
    places: dict[Entry, int] = field(default_factory=dict)
    # Each one's parent, its probability, and the places and values of its changes.
    outcomes: list[tuple[int, float, "array[int]", "array[float]"]] = field(default_factory=list)


def parse_stoch(cards: Cards, core: MpsFile) -> list[Block]:
    return _Parser(cards, core).parse()


class _Parser:
    def __init__(self, cards: Cards, core: MpsFile) -> None:
        self.cards, self.core, self.entries = cards, core, Entries(cards, core)
        self.name, self.value = core.model.name, core.model.value
        self.raw_blocks: dict[object, _RawBlock] = {}
        self.owners: dict[Entry, _RawBlock] = {}
        self.scenarios: dict[str, int] = {}
        self.section = self.law = self.mode = ""
        self.section_line = 0
        self.raw: _RawBlock | None = None
        self.outcome: dict[int, float] = {}

    def parse(self) -> list[Block]:
        for section, fields in self.cards.read(("STOCH", "NAME"), (*_LAWS, *_REFUSED)):
            if section:
                self.start_section(section, [word.upper() for word in fields])
            elif self.section == "INDEP":
                self.independent(fields)
            elif self.section:
                self.joint(fields)
            else:
                raise self.cards.unexpected(
                    fields, "INDEP, BLOCKS or SCENARIOS, as in a stoch file"
                )
        return [self.block(key, raw) for key, raw in self.raw_blocks.items()]

    def start_section(self, section: str, words: list[str]) -> None:
        if section in _REFUSED:
            raise self.cards.error(
                f"the model has {_REFUSED[section]}, which momentlp does not take. It reads "
                "INDEP, BLOCKS and SCENARIOS sections"
            )
        self.section, self.section_line, self.raw = section, self.cards.line, None
        self.mode = words.pop() if words and words[-1] in _MODES else "REPLACE"
        self.law = " ".join(words) or "DISCRETE"
        if self.law not in _LAWS[section]:
            raise self.cards.error(
                f"momentlp does not read {section} {quoted(self.law)}. Use "
                f"{' or '.join(_LAWS[section])}, then REPLACE, ADD or MULTIPLY if needed"
            )

    def independent(self, fields: list[str]) -> None:
        cards = self.cards
        entry, used = self.entries.at_start(fields) if len(fields) > 3 else (None, 0)
        if entry is None or len(fields) - used not in (2, 3):
            raise cards.unexpected(
                fields, f"a column, a row, a value, an optional period and the {_INDEP[self.law]}"
            )
        value = cards.number(fields[used])
        if self.law == "DISCRETE":
            title = quoted(self.name(entry))
            self.start_outcome((self.section_line, entry), title, _CORE, fields[-1])
            return self.change(entry, value)
        second = cards.number(fields[-1])
        if self.law == "UNIFORM" and second < value:
            raise cards.error("the lower end is above the upper end; swap them")
        if self.law == "NORMAL" and second < 0:
            raise cards.error("the variance is negative; give 0 or more")
        for point in value, second if self.law == "UNIFORM" else value + math.sqrt(second):
            self.start_outcome(cards.line, "", _CORE, "0.5")
            self.change(entry, point)

    def joint(self, fields: list[str]) -> None:
        cards, word = self.cards, fields[0].upper()
        if word == ("BL" if self.section == "BLOCKS" else "SC") and (
            len(fields) < 3
            or not self.entries.is_coefficient(fields)
            or math.isnan(as_number(fields[2]))
        ):
            return self.start_realisation(fields) if word == "BL" else self.start_scenario(fields)
        if self.raw is None:
            raise cards.unexpected(
                fields, "a BL line" if self.section == "BLOCKS" else "an SC line"
            )
        entry, used = self.entries.at_start(fields) if len(fields) > 2 else (None, 0)
        if entry is None or (len(fields) - used) % 2 == 0:
            raise cards.unexpected(fields, "a column, then pairs of a row and a number")
        self.change(entry, cards.number(fields[used]))
        for at in range(used + 1, len(fields), 2):
            self.change(self.entries.at(fields[0], fields[at]), cards.number(fields[at + 1]))

    def start_realisation(self, fields: list[str]) -> None:
        if len(fields) not in (3, 4):
            raise self.cards.unexpected(fields, "BL, a block, a period and a probability")
        key = ("BL", fields[1])
        parent = 0 if key in self.raw_blocks else _CORE
        self.start_outcome(key, f"the block {quoted(fields[1])}", parent, fields[-1])

    def start_scenario(self, fields: list[str]) -> None:
        cards = self.cards
        if len(fields) not in (4, 5):
            raise cards.unexpected(fields, "SC, a scenario, its parent, a probability and a period")
        name, parent = fields[1].strip("'\""), fields[2].strip("'\"")
        if name in self.scenarios:
            raise cards.error(f"the scenario {quoted(name)} is defined twice; rename one")
        is_root = parent.upper() == "ROOT" and parent not in self.scenarios
        source = _CORE if is_root else cards.find("earlier scenario", parent, self.scenarios)
        self.start_outcome("SC", "the scenarios", source, fields[3])
        self.scenarios[name] = len(self.scenarios)

    def start_outcome(self, key: object, title: str, parent: int, probability: str) -> None:
        weight = self.cards.number(probability)
        if not 0 <= weight <= 1 + PROBABILITY_SLACK:
            raise self.cards.error(f"the probability is {weight:.12g}; give one from 0 to 1")
        if key not in self.raw_blocks:
            self.raw_blocks[key] = _RawBlock(title, self.cards.line, self.law)
        self.raw, self.outcome = self.raw_blocks[key], {}
        self.raw.outcomes.append((parent, weight, array("i"), array("d")))

    def change(self, entry: Entry, value: float) -> None:
        raw = self.raw
        assert raw is not None
        if self.mode != "REPLACE":
            base = self.core_value(entry)
            value = base + value if self.mode == "ADD" else base * value
        owner = self.owners.setdefault(entry, raw)
        place = raw.places.setdefault(entry, len(raw.places))
        if owner is not raw or self.outcome.setdefault(place, value) != value:
            where = "in this outcome" if owner is raw else f"from line {owner.line}"
            raise self.cards.error(
                f"{self.name(entry)} is defined twice: it already has a value {where}. Keep one"
            )
        _, _, places, values = raw.outcomes[-1]
        places.append(place)
        values.append(value)

    def core_value(self, entry: Entry) -> float:
        """With the sign that it has in the core file, which differs for a range or a constant."""
        if entry.part is Part.RANGE:
            width = self.value(entry) if self.core.model.sense[entry.row] else 0.0
            return self.core.equation_ranges.get(entry.row, width)
        return -self.value(entry) if entry.part is Part.OFFSET else self.value(entry)

    def block(self, key: object, raw: _RawBlock) -> Block:
        cards, entries, shape = self.cards, [*raw.places], (len(raw.outcomes), len(raw.places))
        require_memory(
            32 * math.prod(shape),
            f"{cards.path}: {shape[0]:,} outcomes of {shape[1]:,} entries",
            "List fewer, or give independent entries under INDEP.",
        )
        values, base = np.empty(shape), [*map(self.core_value, entries)]
        for row, (parent, _, places, changed) in zip(values, raw.outcomes, strict=True):
            row[:] = base if parent == _CORE else values[parent]
            row[places] = changed
        if (bad := first(~np.isfinite(values))) is not None:
            name = quoted(self.name(entries[bad % shape[1]]))
            raise cards.error(
                f"{name} is infinite in the core, and so in some outcomes. Give it a finite value",
                raw.line,
            )
        weights = [weight for _, weight, _, _ in raw.outcomes]
        total = math.fsum(weights)
        summed = f"the probabilities of {raw.title} sum to {total:.8g}"
        if abs(total - 1) > PROBABILITY_SLACK + 1e-12:
            raise cards.error(f"{summed}; make them sum to 1", raw.line)
        if abs(total - 1) > _SLACK_WITHOUT_WARNING:
            cards.warn(f"{summed}, so each was divided by that", raw.line)
        return Block(entries, values, np.divide(weights, total), raw.line, raw.law, key == "SC")
