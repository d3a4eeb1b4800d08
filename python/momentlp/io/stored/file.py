"""The plan file as a whole: its text, its version and its size."""

import json
import os
from collections import Counter
from typing import Any, NoReturn

from momentlp.io import text
from momentlp.io.stored.fields import Field, Json, is_whole
from momentlp.io.stored.solution import read_solution, write_solution
from momentlp.model.errors import InputError
from momentlp.model.record import Record
from momentlp.runtime.atomic import atomic_write

FORMAT = "momentlp-plan"
VERSION = 2
# A release that reads only version 1 would pass over these keys, and so misread the plan.
_SINCE_VERSION_2 = {"risk", "radius", "budget", "covariance", "sees", "D_z", "y_integrality"}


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
