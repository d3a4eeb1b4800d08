"""A two-stage problem from a Pyomo model. The other files here import Pyomo."""

from importlib.util import find_spec
from typing import Any

from momentlp.io.converted import ConvertedProblem
from momentlp.model.errors import InputError


def from_pyomo(model: Any, *, first_stage: Any, uncertain: Any) -> ConvertedProblem:
    """The two-stage problem in a linear Pyomo model. The model itself is left as it is.

    z holds the entries of the `uncertain` parameters, in the order given, each in the order of
    its index set. The result's `z_names` shows that order, its `stack_z` builds a z, and its
    `value_of` reads a variable from a solution.

    Args:
        model: a `ConcreteModel`, or an instance of an `AbstractModel`, with one active objective.
        first_stage: the Var, or list of them, decided before z is known. The rest are y.
        uncertain: the mutable Param, or list of them, that is z. The rest keep their values.
            Both lists also take single entries, slices such as `model.make[1, :]`, and names.
    """
    if not find_spec("pyomo"):
        raise InputError("from_pyomo needs Pyomo: pip install 'momentlp[pyomo]'.")
    from pyomo.common.gc_manager import PauseGC

    from momentlp.io.pyomo.convert import convert

    # Each garbage collection would scan the whole model, and the conversion makes no cycles.
    with PauseGC():
        return convert(model, first_stage, uncertain)
