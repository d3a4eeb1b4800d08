"""Two-stage linear decisions under uncertainty."""

import sys
from importlib import import_module
from types import ModuleType
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from momentlp import examples
    from momentlp.ambiguity.support.set import Support
    from momentlp.ambiguity.wasserstein.ball import Wasserstein
    from momentlp.analysis.choice import choose
    from momentlp.analysis.comparison import compare
    from momentlp.analysis.evaluation import evaluate
    from momentlp.analysis.saa import saa
    from momentlp.batch import solve_batch, solve_many
    from momentlp.classical.blocks import scenario_blocks
    from momentlp.classical.extensive.form import extensive_form
    from momentlp.classical.extensive.mps import write_extensive_form
    from momentlp.io.cvxpy import from_cvxpy
    from momentlp.io.model_file import read_model
    from momentlp.io.pyomo import from_pyomo
    from momentlp.io.smps import read_smps
    from momentlp.io.tables.history import read_history
    from momentlp.model.distributions import Independent, Scenarios
    from momentlp.model.errors import InputError, InputWarning
    from momentlp.model.moments import Moments
    from momentlp.model.problem import Problem
    from momentlp.model.risk import CVaR, WorstCase
    from momentlp.model.status import Status
    from momentlp.solution import Solution
    from momentlp.solving import conic_form, solve

# Loaded on first use, so that a program loads only the solvers that it needs, and the command
# line can catch Ctrl-C from its start.
_HOMES = {
    "CVaR": "model.risk",
    "Independent": "model.distributions",
    "InputError": "model.errors",
    "InputWarning": "model.errors",
    "Moments": "model.moments",
    "Problem": "model.problem",
    "Scenarios": "model.distributions",
    "Solution": "solution",
    "Status": "model.status",
    "Support": "ambiguity.support.set",
    "Wasserstein": "ambiguity.wasserstein.ball",
    "WorstCase": "model.risk",
    "choose": "analysis.choice",
    "compare": "analysis.comparison",
    "conic_form": "solving",
    "evaluate": "analysis.evaluation",
    "extensive_form": "classical.extensive.form",
    "from_cvxpy": "io.cvxpy",
    "from_pyomo": "io.pyomo",
    "read_history": "io.tables.history",
    "read_model": "io.model_file",
    "read_smps": "io.smps",
    "saa": "analysis.saa",
    "scenario_blocks": "classical.blocks",
    "solve": "solving",
    "solve_batch": "batch",
    "solve_many": "batch",
    "write_extensive_form": "classical.extensive.mps",
}

__all__ = [
    "CVaR",
    "Independent",
    "InputError",
    "InputWarning",
    "Moments",
    "Problem",
    "Scenarios",
    "Solution",
    "Status",
    "Support",
    "Wasserstein",
    "WorstCase",
    "choose",
    "compare",
    "conic_form",
    "evaluate",
    "examples",
    "extensive_form",
    "from_cvxpy",
    "from_pyomo",
    "read_history",
    "read_model",
    "read_smps",
    "saa",
    "scenario_blocks",
    "solve",
    "solve_batch",
    "solve_many",
    "write_extensive_form",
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


# Pickles written by 0.1.1 look for Solution and Status in this module.
sys.modules["momentlp.model.solution"] = _former = ModuleType("momentlp.model.solution")
_former.__dict__["__getattr__"] = __getattr__
