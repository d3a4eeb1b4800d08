"""Refuse work that cannot fit, before any of it is allocated."""

import os
from pathlib import Path

from momentlp.model.errors import InputError
from momentlp.model.matrix import require_indexable

_ALWAYS_FITS = 2**27
_ASSUMED_BYTES = 8 * 2**30
_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def usable_bytes() -> int:
    """The machine's memory, or the container's or the process's limit if that is lower."""
    try:
        import resource

        limits = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
        limits.append(resource.getrlimit(resource.RLIMIT_AS)[0])
    except (ImportError, OSError, ValueError):
        return _ASSUMED_BYTES
    for path in _CONTAINER_LIMITS:
        try:
            limits.append(int(Path(path).read_text()))
        except (OSError, ValueError):
            continue
    return min(limit for limit in limits if limit > 0)


def fits(needed_bytes: float) -> bool:
    return needed_bytes <= _ALWAYS_FITS or needed_bytes <= 0.8 * usable_bytes()


def require_memory(needed_bytes: float, what: str, cure: str, *, entries: float = 0) -> None:
    """`what` names the object and its size; `cure` is a sentence with the alternative.

    `entries` is its largest count of rows, columns or nonzeros, which must fit in 32 bits.
    """
    if not fits(needed_bytes):
        gigabytes = min(needed_bytes, 10**300) / 10**9
        raise InputError(
            f"{what} would need about {gigabytes:.3g} GB, and this machine has "
            f"{usable_bytes() / 1e9:.3g} GB. " + cure
        )
    require_indexable(what, entries, cure=cure)
