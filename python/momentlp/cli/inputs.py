"""The model that a command line names: SMPS, or an LP file with a table."""

from collections.abc import Callable
from dataclasses import fields
from functools import cached_property
from pathlib import Path
from typing import Any

from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.wasserstein.ball import Wasserstein, bounds_by_sign
from momentlp.cli import options
from momentlp.io.model_file import ModelFile
from momentlp.io.periods import with_periods
from momentlp.io.smps import read_smps
from momentlp.io.smps.files import find_files
from momentlp.io.tables.options import TableOptions
from momentlp.model.ambiguity import Known
from momentlp.model.distributions import Distribution, Scenarios
from momentlp.model.errors import InputError
from momentlp.model.moments import Moments, widened
from momentlp.model.problem import Problem

_NEEDS_TABLE = "needs a table of what is uncertain: pass --history or --moments, and --first-stage."


def ambiguity_set(
    given: dict[str, Any], moments: Moments, read_rows: Callable[[], Distribution]
) -> Known:
    """The set that the options ask for; by default, the moments. Only some need complete rows."""
    ends = moments.lower, moments.upper
    if given["support"] or given["budget"] is not None:
        return Support(*ends, budget=given["budget"], center=moments.mean, names=moments.names)
    if given["radius"] is None and not given["covariance"]:
        return moments
    rows = read_rows()
    if not isinstance(rows, Scenarios):
        raise InputError(
            "--radius and --covariance need a history or a list of scenarios, but this "
            "instance has independent parts. Leave the option out."
        )
    if given["covariance"]:
        # The ranges also cover the rows with an empty cell, which a covariance cannot use.
        own = Moments.from_samples(rows, covariance=True)
        return Moments(*ends, own.mean, covariance=own.covariance, names=own.names)
    lower, upper = ends if given["widen"] else bounds_by_sign(rows.z)
    order = float(given["order"] or 1)
    return Wasserstein(rows, given["radius"], order=order, lower=lower, upper=upper)


class Inputs:
    """Checks the options at once, and reads the files when they are first needed."""

    def __init__(self, given: dict[str, Any]) -> None:
        self._given = given
        self._table = given["moments"] if given["history"] is None else given["history"]
        if given["history"] is not None:
            options.refuse(given, ["moments"], "--history")
        if self._table is not None:
            options.refuse(given, ["time", "stoch"], "a table")
        elif given["first_stage"]:
            raise InputError(f"With --first-stage, {given['model']} {_NEEDS_TABLE}")

    @cached_property
    def paths(self) -> list[str | Path]:
        given = self._given
        if self._table is not None:
            return [given["model"], self._table]
        try:
            found = find_files(given["model"], given["time"], given["stoch"])
        except InputError as error:
            model = Path(given["model"])
            if model.is_file() and {".lp", ".mps"} & {part.lower() for part in model.suffixes}:
                raise InputError(f"{model} {_NEEDS_TABLE} If it is SMPS: " + str(error)) from None
            raise
        of_tables = [field.name for field in fields(TableOptions)]
        options.refuse(given, [*of_tables, "no_weights"], "SMPS, which has no table")
        return [given["model"], *found]

    def robust(self) -> tuple[Problem, Moments]:
        problem, moments, distribution = self._read
        if moments is None:
            own = distribution.moments()
            lower, upper = widened(own.lower, own.upper, self._given["widen"])
            moments = Moments(lower, upper, own.mean, variance=own.variance, names=own.names)
        if (periods := self._given.get("periods")) is not None:
            problem = with_periods(problem, periods, options.table_options(self._given))
        return problem, moments

    def ambiguous(self) -> tuple[Problem, Known]:
        problem, moments = self.robust()
        return problem, ambiguity_set(self._given, moments, lambda: self.classical()[1])

    def classical(self) -> tuple[Problem, Distribution]:
        if self._given["moments"] is not None:
            raise InputError("A table of moments has no scenarios. Pass --history in its place.")
        problem, _, distribution = self._read
        if distribution is None:
            raise InputError(f"{self._table} has no scenario: each of its rows has an empty cell.")
        return problem, distribution

    @property
    def history(self) -> Distribution | None:
        """The complete rows of --history."""
        return None if self._given["history"] is None else self._read[2]

    @cached_property
    def source(self) -> ModelFile | None:
        """None for SMPS."""
        given = self._given
        return None if self._table is None else ModelFile(given["model"], given["first_stage"])

    @cached_property
    def _read(self) -> tuple[Problem, Moments | None, Any]:
        given = self._given
        if self.source is None:
            problem, distribution = read_smps(given["model"], given["time"], given["stoch"])
            return problem, None, distribution
        table = options.table_options(given)
        return self.source.read(given["history"], given["moments"], given["widen"], table)
