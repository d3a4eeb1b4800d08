"""Find the three files of an instance from one of them, or from an index."""

import os
from pathlib import Path

from momentlp.io.phrases import located, quoted
from momentlp.io.text import FilePath, as_path, files_beside, read_bytes, read_text
from momentlp.model.errors import InputError, Message

_SUFFIXES = {
    "core": (".cor", ".core", ".mps", ".lp"),
    "time": (".tim", ".time"),
    "stoch": (".sto", ".stoch", ".stoc"),
}
_PACKED = (".gz", ".bz2", ".xz")
_MOST_LISTED = 20
_MOST_INDEX_BYTES = 2**20


def find_files(core: FilePath, time: FilePath | None, stoch: FilePath | None) -> list[Path]:
    given = as_path("core", core)
    if os.path.isdir(given) or not os.path.exists(given):
        read_bytes(given)  # Raises the error that names the cause.
    known = _read_index(given) if _split(given)[1] == ".smps" else {_role(given) or "core": given}
    for role, path in (("time", time), ("stoch", stoch)):
        if path is not None:
            known[role] = as_path(role, path)
    return [known.get(role) or _beside(given, role) for role in _SUFFIXES]


def _split(path: Path) -> tuple[str, str]:
    """The stem and the lower-case suffix, under any compression."""
    if path.suffix.lower() in _PACKED:
        path = Path(path.stem)
    return path.stem, path.suffix.lower()


def _role(path: Path) -> str | None:
    return next((role for role, ends in _SUFFIXES.items() if _split(path)[1] in ends), None)


def _read_index(index: Path) -> dict[str, Path]:
    """An index lists the core, time and stoch files, one on each line."""
    lines = enumerate(read_text(index, most_bytes=_MOST_INDEX_BYTES).split("\n"), 1)
    listed = [(at, line.strip()) for at, line in lines if line.strip()[:1] not in ("", "*", "#")]
    if len(listed) != len(_SUFFIXES):
        raise InputError(
            f"{index} has {len(listed)} lines, but an index needs three: the names of the core, "
            "time and stoch files."
        )
    paths = []
    for at, name in listed:
        paths.append(index.parent / name.replace("\\", "/"))
        if not os.path.isfile(paths[-1]):
            raise InputError(located(index, at, f"there is no file {quoted(name)} beside it"))
    by_role = {str(_role(path)): path for path in paths}
    return (
        by_role if by_role.keys() == _SUFFIXES.keys() else dict(zip(_SUFFIXES, paths, strict=True))
    )


def _beside(given: Path, role: str) -> Path:
    stem = _split(given)[0]
    found = [path for path in files_beside(given) if _role(path) == role and path.name[0] != "."]
    same = [path for path in found if _split(path)[0] == stem]
    same = same or [path for path in found if _split(path)[0].casefold() == stem.casefold()]
    if same:
        return min(same, key=lambda path: (_SUFFIXES[role].index(_split(path)[1]), len(path.name)))
    # A file that shares its stem with another core belongs to that one.
    cores = {_split(path)[0] for path in files_beside(given) if _role(path) == "core"}
    if len(found) == 1 and not (_role(given) in ("core", None) and _split(found[0])[0] in cores):
        return found[0]
    cure = (
        "Pass the core file first."
        if role == "core"
        else "Name it with " + Message(f"{role}=.", f"--{role}.")
    )
    if not found:
        raise InputError(
            f"There is no {role} file, such as {stem}{_SUFFIXES[role][0]}, beside {given}. " + cure
        )
    names = [path.name for path in found[:_MOST_LISTED]] + ["..."] * (len(found) > _MOST_LISTED)
    raise InputError(f"Which {role} file goes with {given}: {', '.join(names)}? " + cure)
