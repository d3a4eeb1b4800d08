"""Two-stage linear decisions under uncertainty."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from momentlp.model.distributions import Independent, Scenarios
from momentlp.model.errors import InputError, InputWarning
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.solution import Solution, Status

if TYPE_CHECKING:
    from momentlp import examples as examples

# Loaded on first use, so that importing momentlp loads no solver.
_HOMES: dict[str, str] = {}

__all__ = [
    "Independent",
    "InputError",
    "InputWarning",
    "Moments",
    "Problem",
    "Scenarios",
    "Solution",
    "Status",
    "examples",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name == "examples":
        return import_module("momentlp.examples")
    if name not in _HOMES:
        raise AttributeError(f"module 'momentlp' has no attribute {name!r}")
    globals()[name] = getattr(import_module(f"momentlp.{_HOMES[name]}"), name)
    return globals()[name]


def __dir__() -> list[str]:
    return __all__
