"""The hardware and the versions that a run was made with."""

import contextlib
import os
import platform
import re
from importlib import metadata
from pathlib import Path

from momentlp.runtime.memory import usable_bytes

PACKAGES = (
    "numpy",
    "scipy",
    "highspy",
    "ecos",
    "clarabel",
    "piqp",
    "pyscipopt",
    "cvxpy",
    "pyomo",
    "rsome",
    "pandas",
)


def describe_machine() -> str:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    versions = [f"Python {platform.python_version()}"]
    for package in PACKAGES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions.append(f"{package} {metadata.version(package)}")
    return (
        f"{_processor()}, {cores} cores, {usable_bytes() / 1e9:.0f} GB, {platform.system()}; "
        + ", ".join(versions)
    )


def _processor() -> str:
    with contextlib.suppress(OSError):
        if found := re.search(r"model name\s*: (.+)", Path("/proc/cpuinfo").read_text()):
            return found[1]
    return platform.processor() or platform.machine()
