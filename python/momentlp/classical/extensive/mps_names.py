"""Names that every reader of free MPS accepts, as close to the user's as that allows."""

import re

from momentlp.model.arrays import Names

OBJECTIVE = "objective"
# Readers allow 255 bytes, and a name may still get a number and its scenario.
_MOST_BYTES = 220
# Readers take these for a section or a set where a name should be.
_KEYWORDS = re.compile(
    r"NAME|OBJSENSE|OBJNAME|(MAX|MIN)(IMI[SZ]E)?|ROWS|COLUMNS|RHS|RANGES|BOUNDS|SOS|SETS|ENDATA|"
    r"[QC]SECTION|QC?MATRIX|QUADOBJ|DELAYEDROWS|MODELCUTS|USERCUTS|INDICATORS|GENCONS|"
    r"PWL(OBJ|NAM|CON)|RNG|BND",
    re.IGNORECASE,
)


def first_stage_names(names: Names, taken: tuple[str, ...] = ()) -> list[str]:
    """None can be mistaken for a keyword, or for a name with its scenario."""
    cleaned = [_cleaned(name) for name in names]
    confusing = (_KEYWORDS.fullmatch(name) or re.search(r"@\d+$", name) for name in cleaned)
    safe = [name + "_" * bool(bad) for name, bad in zip(cleaned, confusing, strict=True)]
    return _distinct(safe, names, taken)


def second_stage_names(names: Names) -> list[str]:
    """Each is to be followed by @ and its scenario."""
    return _distinct([_cleaned(name) for name in names], names, ())


def _cleaned(name: str) -> str:
    name = "".join(c if c.isprintable() and c not in " '\"" else "_" for c in name)
    name = name.encode()[:_MOST_BYTES].decode(errors="ignore")
    return "_" + name if name[:1] in ("", "*", "$") else name


def _distinct(safe: list[str], given: Names, taken: tuple[str, ...]) -> list[str]:
    """A name that needed no change keeps its place; the others make way with a number."""
    kept = {a for a, b in zip(safe, given, strict=True) if a == b} - {*taken}
    used, copies, result = kept | {*taken}, dict.fromkeys(safe, 1), []
    for stem, original in zip(safe, given, strict=True):
        name = stem
        while name in used and not (name == original and name in kept):
            copies[stem] += 1
            name = f"{stem}~{copies[stem]}"
        used.add(name)
        result.append(name)
    return result
