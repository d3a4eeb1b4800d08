"""(2.22) as arrays, for users who call a conic solver themselves."""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from momentlp.engine.run import restore
from momentlp.engine.standard import Standard
from momentlp.engine.support import standardise_on_support
from momentlp.engine.task import Task
from momentlp.model.arrays import Floats, as_vector
from momentlp.model.data import BOUND_SIGNS
from momentlp.model.errors import InputError
from momentlp.model.rules import LinearRule
from momentlp.model.value import Value
from momentlp.model.variants import without_bounds
from momentlp.robust.conic.assembly import BYTES_TO_BUILD, Assembled, assemble, form_data

# In standard units, a bound this large can only stand in for infinity, and would defeat ECOS.
_STAND_IN = 1e12


class Reading(NamedTuple):
    """A solver's answer in the user's units and sense. It has not been checked."""

    x: Floats
    rule: LinearRule
    objective: float


class ConicForm(Value):
    """min c'v   s.t.   A v = b,   h - G v in the cones of `dims`.

    The optimum is the problem's objective, or minus that if it maximises. x is in the user's units.
    The other variables are those of (2.22) in (z - center) / radius and y / y_unit, since ECOS
    loses its accuracy on raw moments; `read` gives the rule in the user's units.

    Attributes:
        c, G, h, dims, A, b: the arguments of `ecos.solve`. A and b are None with no equalities.
        variables: the slice of v that holds each of "x", "Y", "v0", "v", "s", "t", "V", "u",
            "lambda" and "nu", and the polytope's multipliers "w" and "rho". Y is y^0, y^1, ...,
            each followed by a slack for each inequality row. A fixed z has no variables, and an
            infinite bound or second moment has no multiplier.
        size: the numbers of variables and of constraints, as the paper's Table 1 counts them: a
            cone once, and a variable's sign not at all.
    """

    c: Floats
    G: Any
    h: Floats
    dims: dict[str, Any]
    A: Any
    b: Floats | None
    variables: dict[str, slice]
    size: tuple[int, int]
    center: Floats
    radius: Floats
    y_unit: Floats
    _task: Task
    _standard: Standard
    _form: Assembled

    def __init__(self, task: Task) -> None:
        from scipy.sparse import csc_matrix  # ECOS does not take a csc_array.

        problem, standard = task.problem, standardise_on_support(task.data, task.moments)
        data, family = form_data(task, standard)
        far = {name: sign * getattr(data, name) > _STAND_IN for name, sign in BOUND_SIGNS.items()}
        form = assemble(without_bounds(data, far), family, BYTES_TO_BUILD)
        (c, G, h, linear, A, b), cones, data = form.program, form.program.cones, task.data
        c *= standard.cost_unit
        c[: data.n] /= standard.x_unit
        for matrix in (G, A):
            starts = matrix.indptr[: data.n + 1]
            matrix.data[: starts[-1]] /= standard.x_unit.repeat(np.diff(starts))
        h[0] = -(-problem.offset if problem.maximize else problem.offset) / standard.cost_unit
        x_signs = np.count_nonzero((data.x_lower == 0) != (data.x_upper == 0))
        G, A = (csc_matrix((M.data, M.indices, M.indptr), shape=M.shape) for M in (G, A))
        self._set(
            c=c,
            G=G,
            h=h,
            dims={"l": linear, "q": [3] * cones},
            A=A if len(b) else None,
            b=b if len(b) else None,
            variables=dict(form.variables),
            size=(len(c), linear - form.signs - int(x_signs) + cones + len(b)),
            center=standard.center,
            radius=standard.radius,
            y_unit=standard.y_unit,
            _task=task,
            _standard=standard,
            _form=form,
        )

    def read(self, result: Any) -> Reading:
        """x, the rule and their objective, from the result of `ecos.solve` or from the vector v."""
        if isinstance(result, Mapping):
            info = result.get("info", {})
            if info.get("exitFlag", 0) not in (0, 10):
                raise InputError(
                    f"ECOS found no optimum ({info.get('infostring')}), so there is nothing to "
                    "read. solve with method='socp' gives a status and the reason."
                )
            result = result.get("x")
        primal = as_vector("result", result, len(self.c), per="variable of the form")
        problem, standard, data = self._task.problem, self._standard, self._task.data
        x, y, slopes = self._form.decision(data, primal)
        x, rule = restore(self._task, standard, x / standard.x_unit, y, slopes)
        return Reading(x, rule, problem._objective(data.c @ x + data.d @ (y * standard.y_unit)))

    def __repr__(self) -> str:
        variables, constraints = self.size
        return f"ConicForm({variables} variables, {constraints} constraints)"
