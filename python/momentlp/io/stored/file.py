"""The plan file as a whole: its text, its version, and the solution in it."""

import dataclasses
import json
import os
from collections import Counter
from typing import Any, NoReturn

from momentlp.io import text
from momentlp.io.stored.fields import Field, Json, as_json, attributes, is_whole
from momentlp.io.stored.problem import read_problem, read_rule, write_problem, write_rule
from momentlp.io.stored.uncertainty import read_uncertainty, write_uncertainty
from momentlp.model.distributions import Scenarios
from momentlp.model.errors import InputError
from momentlp.model.record import Record
from momentlp.model.reports import Diagnosis, Gap, ShadowPrices
from momentlp.model.risk import CVaR, Risk, WorstCase
from momentlp.model.status import Status
from momentlp.runtime.atomic import atomic_write

FORMAT = "momentlp-plan"
VERSION = 2
# A release that reads only version 1 would pass over these keys, and so misread the plan.
_SINCE_VERSION_2 = {"risk", "radius", "budget", "covariance", "sees", "D_z", "y_integrality"}
_BOUNDS = ("objective", "lower_bound", "upper_bound")
_RISKS = {"cvar": CVaR, "worst": WorstCase}


def save_solution(solution: Record, path: str | os.PathLike[str]) -> None:
    path = text.as_path("path", path)
    body = write_solution(solution)
    document = {"format": FORMAT, "version": _least_version(body), **body}
    # A lone surrogate in a name becomes the JSON escape that stands for it.
    content = (_layout(document) + "\n").encode("utf-8", "backslashreplace")
    if len(content) > text.MOST_BYTES:
        raise InputError(
            f"The plan would take {len(content):,} bytes, past the {text.MOST_BYTES:,} that can be "
            "read back. Solve on fewer scenarios, or keep solution.decisions instead."
        )
    with atomic_write(path, "wb") as stream:
        stream.write(content)


def load_solution(path: str | os.PathLike[str]) -> Record:
    path = text.as_path("path", path)
    document = _parse(text.read_text(path), os.fspath(path))
    try:
        return read_solution(Field(document))
    except InputError as error:
        raise InputError(
            f"{os.fspath(path)} is damaged: {error} Solve and save it again."
        ) from None


def _least_version(body: Json) -> int:
    """So that earlier releases open every plan that they can hold."""
    keys = {*body, *body["problem"], *body["uncertainty"]}
    return 2 if keys & _SINCE_VERSION_2 else 1


def _layout(value: Any, indent: str = "") -> str:
    """One key a line, and each list on one line: readable, and written by the fast encoder."""
    if not isinstance(value, dict) or not value:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)
    inner = indent + " "
    lines = (f"{inner}{_layout(key)}: {_layout(item, inner)}" for key, item in value.items())
    return "{\n" + ",\n".join(lines) + f"\n{indent}}}"


def _parse(content: str, name: str) -> Json:
    cure = "Pass a file that Solution.save or `momentlp solve --out` wrote."
    try:
        document = json.loads(content, parse_constant=_no_constant, object_pairs_hook=_no_repeats)
    except RecursionError:
        raise InputError(f"{name} is nested too deeply to be a plan. {cure}") from None
    except ValueError as error:
        raise InputError(f"{name} is not valid JSON ({error}). {cure}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise InputError(f'{name} is not a plan: it lacks "format": "{FORMAT}". {cure}')
    version: Any = document.get("version")
    if not is_whole(version) or version < 1:
        raise InputError(f"{name} is damaged: version must be a whole number from 1. {cure}")
    if version > VERSION:
        raise InputError(
            f"{name} is a version {version} plan, and this momentlp reads up to version "
            f"{VERSION}. Upgrade momentlp to open it."
        )
    return document


def _no_constant(word: str) -> NoReturn:
    raise ValueError(f"JSON has no {word}")


def _no_repeats(pairs: list[tuple[str, Any]]) -> Json:
    fields = dict(pairs)
    if len(fields) < len(pairs):
        repeated = Counter(key for key, _ in pairs).most_common(1)[0][0]
        raise ValueError(f"the key {repeated!r} appears twice in one object")
    return fields


def write_solution(solution: Record) -> Json:
    gap = solution.gap
    document = {
        "status": solution.status.value,
        **{key: float(getattr(solution, key)) for key in _BOUNDS},
        **attributes(solution, "method", "message", "x"),
        "rule": solution.rule and write_rule(solution.rule),
        "gap": gap and vars(gap) | {"worst_case": write_uncertainty(gap.worst_case)},
        **attributes(solution, "duals", "diagnosis", "timings", "history"),
        "uncertainty": write_uncertainty(solution.uncertainty),
        "problem": write_problem(solution.problem),
        **({} if solution.risk is None else {"risk": write_risk(solution.risk)}),
    }
    return as_json(document)


def write_risk(risk: Risk) -> Json:
    return {"kind": "cvar" if isinstance(risk, CVaR) else "worst", **dataclasses.asdict(risk)}


def read_solution(document: Field) -> Record:
    uncertainty = read_uncertainty(document["uncertainty"])
    problem = read_problem(document["problem"], uncertainty._m)
    status = Status(document["status"].choice([status.value for status in Status]))
    x, rule, gap, risk = document["x"], document["rule"], document["gap"], document.get("risk")
    if not x and (rule or status in (Status.OPTIMAL, Status.FEASIBLE)):
        x.refuse("a list, in a plan that has a decision")
    if status is Status.OPTIMAL and not document["objective"]:
        document["objective"].refuse("a number, in an optimal plan")
    n = problem._data.n
    return Record(
        status=status,
        **{key: document[key].read(float) for key in _BOUNDS},
        method=document["method"].read(str),
        message=document["message"].read(str),
        x=x.numbers(n) if x else None,
        rule=read_rule(rule, problem, x.numbers(n)) if rule else None,
        gap=_read_gap(gap, uncertainty._m) if gap else None,
        duals=document["duals"].optional(ShadowPrices),
        diagnosis=document["diagnosis"].optional(Diagnosis),
        timings=document["timings"].read(dict[str, float]),
        history=document["history"].read(tuple[tuple[float, float, float], ...]),
        problem=problem,
        uncertainty=uncertainty,
        risk=risk.read(_RISKS[risk["kind"].choice(_RISKS)]) if risk else None,
    )


def _read_gap(field: Field, m: int) -> Gap:
    worst_case = read_uncertainty(field["worst_case"])
    if not isinstance(worst_case, Scenarios) or worst_case._m != m:
        field["worst_case"].refuse(f"scenarios of {m} z")
    numbers = {key: field[key].read(float) for key in ("bound", "absolute", "relative")}
    return Gap(**numbers, worst_case=worst_case)
