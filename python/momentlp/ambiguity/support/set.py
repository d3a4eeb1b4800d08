"""Only where z lies."""

import math
from typing import Any, ClassVar

import numpy as np
from scipy import sparse

from momentlp.ambiguity import EXACT_SUPPORT, SUPPORT
from momentlp.model.ambiguity import AmbiguitySet
from momentlp.model.arrays import (
    Floats,
    Names,
    as_floats,
    as_vector,
    entry,
    first,
    frozen,
    is_number,
)
from momentlp.model.errors import InputError, option
from momentlp.model.labels import common_order, labels_of
from momentlp.model.lifting import Lifting
from momentlp.model.matrix import Csc
from momentlp.model.models import AUTO
from momentlp.model.moments import ENDLESS, Moments, as_polytope, as_support, inside
from momentlp.model.names import as_names, index_names
from momentlp.model.problem import Problem
from momentlp.runtime.control import Control
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import LinearProgram
from momentlp.tolerances import ZERO


class Support(AmbiguitySet):
    """Every distribution on a box, polytope or budget set, so that the objective is the worst case.

    Args:
        lower, upper: the box. A bound that is left out or None counts as infinite.
        polytope: (M, g) cuts the box down to M z <= g.
        budget: the deviations from `center`, each as a share of the way to its bound, sum to at
            most this. At 2, two z may go to their bounds, or four half way.
        center: the nominal z. By default, the middle of the box.
        names: used in errors, and checked against the problem's z_names. A series' labels are
            the default.
    """

    _models: ClassVar = {
        "linear": SUPPORT,
        "piecewise": SUPPORT,
        "exact": EXACT_SUPPORT,
        "auto": AUTO,
    }
    lower: Floats
    upper: Floats
    polytope: tuple[Any, Floats] | None
    budget: float | None
    center: Floats
    _budget: float | None  # None also where the budget limits nothing.

    def __init__(
        self,
        lower: Any = None,
        upper: Any = None,
        *,
        polytope: tuple[Any, Any] | None = None,
        budget: float | None = None,
        center: Any = None,
        names: Names | None = None,
    ) -> None:
        given = {"lower": lower, "upper": upper, "center": center}
        if names is None:
            names = next(filter(None, map(index_names, given.values())), None)
        names = as_names("names", names)
        order = common_order(names, ((name, labels_of(given[name], 0)) for name in given))
        m = _count(given, polytope, names)
        names = as_names("names", names, m)
        lower, upper = as_support(lower, upper, m, "z", names)
        lower = frozen(np.where((lower > -ENDLESS) | (lower == upper), lower, -np.inf))
        upper = frozen(np.where((upper < ENDLESS) | (lower == upper), upper, np.inf))
        bounded = np.isfinite(lower) & np.isfinite(upper)
        if center is None:
            middle = np.where(bounded, lower, 0) / 2 + np.where(bounded, upper, 0) / 2
            center = middle.clip(lower, upper)
        center = as_vector("center", center, m, per="z", names=names)
        center = inside("center", center, lower, upper, names, "bounds")
        budget = None if budget is None else _checked_budget(budget, first(~bounded), names)
        polytope = None if polytope is None else as_polytope(polytope, m, order)
        limits = budget is not None and 0 < budget < np.count_nonzero(lower < upper)
        ends = (center, center) if budget == 0 else (lower, upper)
        outline = Moments(*ends, center, names=names)._with(polytope=polytope)
        self._set(lower=lower, upper=upper, polytope=polytope, budget=budget, center=center)
        self._set(names=names, _budget=budget if limits else None, _outline=outline)
        self._labelled(order)
        if polytope and (polytope[0] @ center > polytope[1]).any():
            self._set(_outline=outline._with(mean=self._some_point()))

    def _lifting(self, bends: Any = None) -> Lifting:
        return Lifting(self._outline, self.center, self._budget, bends)

    def _possible(self, problem: Problem) -> tuple[Problem, Moments]:
        lifting = self._lifting()
        return lifting.problem(problem), lifting.moments

    def _some_point(self) -> Floats:
        """As far inside the cuts as can be."""
        box = self._lifting().moments
        assert box.polytope is not None
        M, g = box.polytope
        width, reach = box.upper - box.lower, abs(g - M @ box.mean).max() / (abs(M).max() or 1)
        unit = np.where((width > 0) & (width < np.inf), width, reach)
        cuts = M @ sparse.diags_array(unit)
        sizes = abs(cuts).sum(axis=1)
        sizes = np.where(sizes > 0, sizes, abs(g) + (g == 0))
        lp = LinearProgram(
            np.r_[0 * unit, -1],
            np.r_[(box.lower - box.mean) / unit, -np.inf],
            np.r_[(box.upper - box.mean) / unit, 1],
            Csc.from_scipy(sparse.diags_array(1 / sizes) @ sparse.hstack([cuts, sizes[:, None]])),
            np.full(len(g), -np.inf),
            (g - M @ box.mean) / sizes,
        )
        found = solve_linear_program(lp, Control(threads=1)).primal
        if found is None or found[-1] < -ZERO:
            within = "bounds" if self.budget is None else "bounds and the budget"
            raise InputError(
                f"The support is empty: no z within the {within} has M z <= g. Check the signs of "
                "the polytope's rows, or loosen one."
            )
        return (box.mean + unit * found[:-1]).clip(box.lower, box.upper)[: self._m]

    def __repr__(self) -> str:
        cuts = f", polytope: {len(self.polytope[1])} rows" if self.polytope else ""
        budget = "" if self.budget is None else f", budget={self.budget:g}"
        return f"Support(z: {self._m}{cuts}{budget})"


def _count(given: dict[str, Any], polytope: Any, names: Names | None) -> int:
    """The number of z, from the first argument that tells it."""
    for name, value in given.items():
        if isinstance(value, list | tuple) or np.ndim(value):
            return len(value) if isinstance(value, list | tuple) else as_floats(name, value).size
    if polytope is not None:
        return int(as_polytope(polytope, None, ())[0].shape[1])
    if given["lower"] is None and given["upper"] is None:
        raise InputError("Support needs bounds or a polytope, as in Support([0, 0], [10, 20]).")
    return len(names) if names else 1


def _checked_budget(budget: Any, endless: int | None, names: Names | None) -> float:
    if not is_number(budget) or not 0 <= budget <= math.inf:
        raise InputError(
            option("budget") + f" is {budget!r}; pass how many z may be at their bounds at once, "
            "0 or more."
        )
    if endless is not None:
        raise InputError(
            "A budget counts each deviation as a share of the way to its bound, but "
            + entry("z", endless, names)
            + " lacks a bound. Give it both."
        )
    return float(budget)
