"""What a user can say about a table, where the table itself does not tell."""

from dataclasses import dataclass
from typing import Literal

from momentlp.model.errors import InputError, option, require_choice


@dataclass(frozen=True)
class TableOptions:
    """Each is found from the table if it is None. `read_model` describes them."""

    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    totals: bool | None = None
    weights: str | Literal[False] | None = None
    across: bool = False
    long: tuple[str, str] | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            require_choice("decimal", self.decimal, (".", ","))
        if not isinstance(self.sheet, str | None):
            raise InputError(f"sheet is {self.sheet!r}; pass the sheet's name.")
        if self.totals not in (None, True, False):
            raise InputError(f"totals is {self.totals!r}; pass True, False or None.")
        if not isinstance(self.weights, str | None) and self.weights is not False:
            raise InputError("weights must be the name of a column of the table, or False.")
        if self.long is not None:
            pair = self.long if isinstance(self.long, tuple | list) else ()
            if len(pair) != 2 or not all(isinstance(heading, str) for heading in pair):
                raise InputError(f"long is {self.long!r}; pass the columns of names and of values.")
            if self.across:
                raise InputError(
                    "Pass " + option("across") + " or " + option("long") + ", not both."
                )
