"""A two-stage problem from a CVXPY model. The other files here import CVXPY."""

from importlib.util import find_spec
from typing import Any

from momentlp.io.converted import ConvertedProblem
from momentlp.model.errors import InputError


def from_cvxpy(problem: Any, *, first_stage: Any, uncertain: Any) -> ConvertedProblem:
    """The two-stage problem in a CVXPY linear program. The program itself is left as it is.

    z holds the entries of the `uncertain` parameters, in the order given, each row by row as
    NumPy's `ravel` lists them. The result's `z_names` shows that order, its `stack_z` builds a z,
    and its `value_of` reads a variable from a solution.

    Args:
        problem: a `cvxpy.Problem` with an affine objective and affine constraints.
        first_stage: the Variable, or list of them, decided before z is known. The rest are y.
        uncertain: the Parameter, or list of them, that is z. The rest keep their present values.
    """
    if not find_spec("cvxpy"):
        raise InputError("from_cvxpy needs CVXPY: pip install 'momentlp[cvxpy]'.")
    from momentlp.io.cvxpy.convert import convert

    return convert(problem, first_stage, uncertain)
