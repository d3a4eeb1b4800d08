"""What a user can say about a table, where the table itself does not tell."""

from dataclasses import dataclass

from momentlp.model.errors import InputError, require_choice


@dataclass(frozen=True)
class TableOptions:
    """Each is found from the table if it is None. `read_model` describes them."""

    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    totals: bool | None = None

    def __post_init__(self) -> None:
        if self.decimal is not None:
            require_choice("decimal", self.decimal, (".", ","))
        if not isinstance(self.sheet, str | None):
            raise InputError(f"sheet is {self.sheet!r}; pass the sheet's name.")
        if self.totals not in (None, True, False):
            raise InputError(f"totals is {self.totals!r}; pass True, False or None.")
