"""What a command line asks for: its options, and the model that they name."""

from collections.abc import Callable
from dataclasses import fields
from pathlib import Path
from typing import Any

from momentlp.ambiguity.support.set import Support
from momentlp.ambiguity.wasserstein.ball import Wasserstein, bounds_by_sign
from momentlp.cli.options import DECIMAL_MARKS
from momentlp.cli.outputs import check_outputs
from momentlp.io.model_file import ModelFile
from momentlp.io.periods import with_periods
from momentlp.io.smps import read_smps
from momentlp.io.smps.files import find_files
from momentlp.io.tables.options import TableOptions
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.distributions import Distribution, Scenarios
from momentlp.model.errors import InputError
from momentlp.model.moments import Moments, widened
from momentlp.model.problem import Problem

_NEEDS_TABLE = "needs a table of what is uncertain: pass --history or --moments, and --first-stage."
_SETS = ("covariance", "support", "budget", "radius")


class Given(dict[str, Any]):
    """The values of a command's options. One that the command does not have is None."""

    def __missing__(self, name: str) -> None:
        return None

    def pick(self, *names: str) -> dict[str, Any]:
        return {name: self[name] for name in names}

    def refuse(self, context: str, *names: str) -> None:
        """Refuse options that would have no effect."""
        for name in names:
            if self[name] or (name in ("totals", "budget", "radius") and self[name] is not None):
                flag = name.replace("_", "-")
                raise InputError(f"--{flag} does not go with {context}; leave it out.")

    def refuse_mixed_models(self, classical: bool = False) -> None:
        if self["radius"] is not None:
            self.refuse("--radius", "covariance", "support", "budget")
        elif self["order"]:
            raise InputError("--order belongs to a Wasserstein ball; add --radius.")
        elif self["covariance"]:
            self.refuse("--covariance", "support", "budget")
        if classical:
            self.refuse("the classical model", "rule", "gap", "widen", "moments", "periods", *_SETS)

    def table_options(self) -> TableOptions:
        if self["no_weights"]:
            self.refuse("--no-weights", "weights")
        weights: Any = False if self["no_weights"] else self["weights"]
        plain = self.pick("encoding", "sheet", "totals", "across", "long")
        return TableOptions(DECIMAL_MARKS.get(self["decimal"]), weights=weights, **plain)

    def with_periods(self, problem: Problem) -> Problem:
        periods = self["periods"]
        return problem if periods is None else with_periods(problem, periods, self.table_options())

    def ambiguity_set(
        self, moments: Moments, read_rows: Callable[[], Distribution]
    ) -> Moments | AmbiguitySet:
        """The set that is asked for; by default, the moments. Only some need complete rows."""
        ends = moments.lower, moments.upper
        if self["support"] or self["budget"] is not None:
            return Support(*ends, budget=self["budget"], center=moments.mean, names=moments.names)
        if self["radius"] is None and not self["covariance"]:
            return moments
        rows = read_rows()
        if not isinstance(rows, Scenarios):
            raise InputError(
                "--radius and --covariance need a history or a list of scenarios, but this "
                "instance has independent parts. Leave the option out."
            )
        if self["covariance"]:
            # The ranges also cover the rows with an empty cell, which a covariance cannot use.
            own = Moments.from_samples(rows, covariance=True)
            return Moments(*ends, own.mean, covariance=own.covariance, names=own.names)
        lower, upper = ends if self["widen"] else bounds_by_sign(rows.z)
        order = float(self["order"] or 1)
        return Wasserstein(rows, self["radius"], order=order, lower=lower, upper=upper)


class Inputs:
    """An SMPS instance, or an LP file with a table. The outputs are checked before it is read.

    Attributes:
        source: the LP file, which knows what each column of the table replaces. None for SMPS.
        distribution: the scenarios, or the complete rows of the history. None if there are none.
    """

    def __init__(self, given: Given) -> None:
        self._given, self._moments, self.source = given, None, None
        self.distribution: Distribution | None
        model, history, moments = given["model"], given["history"], given["moments"]
        if history is None and moments is None:
            check_outputs(_smps_files(given), plan=given["out"], plot=given["plot"])
            problem, self.distribution = read_smps(model, given["time"], given["stoch"])
        else:
            if history is not None:
                given.refuse("--history", "moments")
            given.refuse("a table", "time", "stoch")
            files = model, history, moments, given["periods"]
            check_outputs(files, plan=given["out"], plot=given["plot"])
            self.source = ModelFile(model, given["first_stage"])
            read = self.source.read(history, moments, given["widen"], given.table_options())
            problem, self._moments, self.distribution = read
        self.problem = given.with_periods(problem)

    def scenarios(self) -> Distribution:
        """For the classical model."""
        if self._given["moments"] is not None:
            raise InputError("A table of moments has no scenarios. Pass --history in its place.")
        if self.distribution is None:
            history = self._given["history"]
            raise InputError(f"{history} has no scenario: each of its rows has an empty cell.")
        return self.distribution

    def ambiguity_set(self) -> Moments | AmbiguitySet:
        """For the robust model."""
        moments = self._moments
        if moments is None:
            own = self.scenarios().moments()
            lower, upper = widened(own.lower, own.upper, self._given["widen"])
            moments = Moments(lower, upper, own.mean, variance=own.variance, names=own.names)
        return self._given.ambiguity_set(moments, self.scenarios)


def _smps_files(given: Given) -> list[Any]:
    model = Path(given["model"])
    if given["first_stage"]:
        raise InputError(f"With --first-stage, {model} {_NEEDS_TABLE}")
    try:
        found = find_files(given["model"], given["time"], given["stoch"])
    except InputError as error:
        if model.is_file() and {".lp", ".mps"} & {part.lower() for part in model.suffixes}:
            raise InputError(f"{model} {_NEEDS_TABLE} If it is SMPS: " + str(error)) from None
        raise
    of_tables = [field.name for field in fields(TableOptions)]
    given.refuse("SMPS, which has no table", *of_tables, "no_weights")
    return [model, *found, given["periods"]]
