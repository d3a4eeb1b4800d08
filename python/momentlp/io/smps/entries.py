"""Which number of the core a line of the stoch file refers to."""

from momentlp.io.cards import Cards
from momentlp.io.linear_model import Entry, Part
from momentlp.io.mps import MpsFile
from momentlp.io.phrases import quoted

_BOUNDS = {"LO": Part.LOWER, "UP": Part.UPPER, "FX": Part.FIXED}


class Entries:
    """Looks names up in the core."""

    def __init__(self, cards: Cards, core: MpsFile) -> None:
        self.cards, self.set_names, self.model = cards, core.set_names, core.model
        self._sets: dict[str, Part] = {}
        self._guessed = ""

    def at_start(self, fields: list[str]) -> tuple[Entry, int]:
        """The entry that a line starts with, and how many fields name it."""
        model, part = self.model, _BOUNDS.get(fields[0].upper())
        if part is None or self.is_coefficient(fields):
            return self.at(fields[0], fields[1]), 2
        has_set = len(fields) > 3 and (fields[2] in model.columns or fields[1] not in model.columns)
        column = self.cards.find("column", fields[1 + has_set], model.columns)
        return Entry(part, column=column), 2 + has_set

    def is_coefficient(self, fields: list[str]) -> bool:
        """Whether a line starts with a column and a row. A column can be called UP, BL or SC."""
        model = self.model
        in_a_row = fields[1] in model.rows or fields[1] == model.objective_name
        return in_a_row and fields[0] in model.columns

    def at(self, name: str, row_name: str) -> Entry:
        """The entry of a column, or of a set of right-hand sides or ranges, in a row."""
        cards, model = self.cards, self.model
        in_objective = row_name == model.objective_name
        row = -1 if in_objective else cards.find("row", row_name, model.rows)
        if name in model.columns:
            if name in (self.set_names.get("RHS"), self.set_names.get("RANGES")):
                raise cards.error(
                    f"{quoted(name)} names both a column and a set in the core; rename one"
                )
            return Entry(Part.COST if in_objective else Part.COEFFICIENT, row, model.columns[name])
        if name not in self._sets:
            self._sets[name] = self._set_called(name)
        if in_objective and self._sets[name] is Part.RANGE:
            raise cards.error("the objective cannot have a range; remove this line")
        return Entry(Part.OFFSET if in_objective else self._sets[name], row)

    def _set_called(self, name: str) -> Part:
        """What a name that is no column stands for. One unknown name is taken to be the RHS."""
        cards, columns, folded = self.cards, self.model.columns, name.casefold()
        in_core = {section: known.casefold() for section, known in self.set_names.items()}
        usual = folded == in_core.get("RHS") or folded.startswith(("rhs", "right"))
        if folded != in_core.get("RHS") and (
            folded == in_core.get("RANGES") or folded.startswith(("rng", "range"))
        ):
            return Part.RANGE
        if self._guessed:
            raise cards.error(
                f"{quoted(self._guessed)} and {quoted(name)} are not columns of the core, and only "
                "one can be the right-hand side. Correct the other"
            )
        if not usual:
            if Part.RHS in self._sets.values() or folded in map(str.casefold, columns):
                raise cards.unknown("column", name, columns)
            self._guessed = name
            cards.warn(
                f"{quoted(name)} is not a column of the core, so it is read as the right-hand "
                "side. Call it RHS if that is right"
            )
        return Part.RHS
