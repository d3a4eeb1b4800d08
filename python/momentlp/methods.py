"""Every method and reduction, and the engine that runs them."""

from momentlp.ambiguity import EXACT_SUPPORT, SUPPORT, WASSERSTEIN
from momentlp.engine.driver import Engine
from momentlp.engine.methods import (
    INTEGER_X,
    INTEGER_Y,
    ON_REQUEST,
    POLYTOPE,
    RANDOM_COSTS,
    RANDOM_RECOURSE,
    RISK,
    SEES,
    Method,
)
from momentlp.engine.task import Task
from momentlp.model.distributions import count_of
from momentlp.model.models import (
    CLASSICAL,
    COVARIANCE,
    ELLIPSOID,
    EXACT,
    LINEAR,
    PIECEWISE,
    PRINTED,
)
from momentlp.reductions import far_ends, parts, risk, stand_ins

_HIGHS, _CONIC = ("highs",), ("ecos", "clarabel")
# The ranks of a whole program that is small enough to beat a decomposition, and that is not.
_FIRST, _FALLBACK = -1, 1


def _rank_of_whole_lp(task: Task) -> float:
    nonzeros = task.data.rule_nonzeros
    return _FIRST if nonzeros <= 300 else _FALLBACK if nonzeros <= 5_000_000 else ON_REQUEST


def _rank_of_extensive_form(task: Task) -> float:
    data, count = task.data, count_of(task.factors)
    nonzeros = count * (data.scenario_nonzeros + 1)
    if nonzeros > 2_000_000:
        return ON_REQUEST
    # HiGHS's branch and bound gains most over ours on general integers. Branching on every
    # scenario's y at once soon grows hopeless.
    few = data.integer.sum() if data.y_integer.any() else 8
    small = count <= few or nonzeros <= (600 if data.has_binary_x_only else 20_000)
    return _FIRST if small else _FALLBACK


def _rank_of_interior_point(task: Task) -> float:
    """The L-shaped method wins with few x, with so many scenarios that most share a basis, and
    where its master, whose work grows like n^3, is small beside second stages with the same D."""
    data, count = task.data, count_of(task.factors)
    n, size = data.n, data.k + data.l
    few_bases = count > 20 * data.m * max(data.m, n)
    small_master = size > 12 * n and count * size > max(n**3 / 2, 150_000)
    tiny = count * data.scenario_nonzeros <= 2_000
    slower = n <= 2 or few_bases or tiny or (small_master and data.has_fixed_linear_recourse)
    return ON_REQUEST if slower else _FIRST / 2


def _rank_of_lshaped(task: Task) -> float:
    refused = task.data.y_integer.any() and (task.risk or task.data.nonbinary_x.any())
    return ON_REQUEST if refused else 0


METHODS = (
    Method(
        LINEAR,
        "generation",
        "[Dantzig-Wolfe column generation](../mathematics/tuned-path.md), with row screening",
        "momentlp.robust.linear.solve:solve_by_generation",
        _HIGHS,
        (INTEGER_X, POLYTOPE, SEES, RISK),
        selectable=False,
    ),
    Method(
        LINEAR,
        "socp",
        "the cone program (2.22)",
        "momentlp.robust.conic.solve:solve_conic",
        _CONIC,
        (POLYTOPE, SEES, RISK),
        lambda _: ON_REQUEST,
    ),
    Method(
        LINEAR,
        "lp",
        "the whole LP",
        "momentlp.robust.linear.solve:solve_whole_lp",
        _HIGHS,
        (INTEGER_X, POLYTOPE, SEES, RISK),
        _rank_of_whole_lp,
    ),
    Method(
        PRINTED,
        "socp",
        "(2.22) as the paper prints it",
        "momentlp.robust.conic.solve:solve_printed",
        _CONIC,
    ),
    Method(
        PIECEWISE,
        "generation",
        "Dantzig-Wolfe column generation, then the cone program on the slopes that matter",
        "momentlp.robust.piecewise.solve:solve_by_generation",
        _CONIC,
        (INTEGER_X, POLYTOPE, SEES, RISK),
        selectable=False,
        own_risk=True,
    ),
    Method(
        PIECEWISE,
        "socp",
        "the whole cone program",
        "momentlp.robust.piecewise.solve:solve_whole",
        _CONIC,
        (INTEGER_X, POLYTOPE, SEES, RISK),
        rank=lambda _: ON_REQUEST,
        own_risk=True,
    ),
    Method(
        EXACT,
        "exact",
        "[cutting planes and a global search](../mathematics/robust.md#no-rule)",
        "momentlp.robust.exact.solve:solve_exact",
        (),
        (INTEGER_X, POLYTOPE, RISK),
        selectable=False,
    ),
    Method(
        CLASSICAL,
        "lshaped",
        "[Benders decomposition](../mathematics/classical.md): the L-shaped method. Integer `y` "
        "needs binary `x` and no risk",
        "momentlp.classical.lshaped.solve:solve_lshaped",
        _HIGHS,
        (INTEGER_X, RANDOM_COSTS, RANDOM_RECOURSE, INTEGER_Y, RISK),
        _rank_of_lshaped,
        # With integer y it is given the risk only so that it can refuse it.
        own_risk=lambda task: risk.has_costs_to_sort(task) or bool(task.data.y_integer.any()),
    ),
    Method(
        CLASSICAL,
        "interior",
        "[an interior point method](../mathematics/classical.md#many-x-an-interior-point-method) "
        "that factors each scenario alone",
        "momentlp.classical.extensive.interior:solve_interior",
        (),
        (RANDOM_COSTS, RANDOM_RECOURSE, RISK),
        _rank_of_interior_point,
    ),
    Method(
        CLASSICAL,
        "extensive",
        "the extensive form",
        "momentlp.classical.extensive.solve:solve_on_highs",
        _HIGHS,
        (INTEGER_X, RANDOM_COSTS, RANDOM_RECOURSE, INTEGER_Y, RISK),
        _rank_of_extensive_form,
    ),
    Method(
        CLASSICAL,
        "extensive",
        "the extensive form, on a conic solver",
        "momentlp.classical.extensive.solve:solve_on_cone_solver",
        _CONIC,
        (RANDOM_COSTS, RANDOM_RECOURSE, RISK),
        lambda _: ON_REQUEST,
    ),
    Method(
        ELLIPSOID,
        "socp",
        "the rule's LP, with [a norm in its cost](../mathematics/ambiguity.md#a-covariance)",
        "momentlp.ambiguity.covariance.ellipsoid:solve_in_ellipsoid",
        _CONIC,
        (INTEGER_X, POLYTOPE, SEES, RISK),
        own_risk=True,
    ),
    Method(
        COVARIANCE,
        "directions",
        "that rule, with [combinations of `z`](../mathematics/ambiguity.md#a-covariance)",
        "momentlp.ambiguity.covariance.directions:solve_with_directions",
        _CONIC,
        (INTEGER_X, POLYTOPE, RISK),
        selectable=False,
        own_risk=True,
    ),
    Method(
        SUPPORT,
        "lifting",
        "column generation on the faces of [a lifted polytope](../mathematics/ambiguity.md)",
        "momentlp.ambiguity.support.solve:solve_with_rule",
        _HIGHS,
        (INTEGER_X, POLYTOPE, SEES, RISK),
        selectable=False,
        own_risk=True,
    ),
    Method(
        EXACT_SUPPORT,
        "exact",
        "[column-and-constraint generation](../mathematics/ambiguity.md)",
        "momentlp.ambiguity.support.solve:solve_exact",
        _HIGHS,
        (INTEGER_X, POLYTOPE, RISK),
        selectable=False,
        own_risk=True,
    ),
    Method(
        WASSERSTEIN,
        "wasserstein",
        "[a rule for each row](../mathematics/ambiguity.md), as a classical problem; then the "
        "worst points",
        "momentlp.ambiguity.wasserstein.solve:solve_wasserstein",
        _HIGHS,
        (INTEGER_X, RISK),
        selectable=False,
        own_risk=True,
    ),
)

ENGINE = Engine(
    METHODS,
    reductions=(
        parts.part_by_part,
        risk.worst_case_as_a_row,
        stand_ins.with_huge_demands_met,
        stand_ins.without_far_limits,
        far_ends.between_nearer_and_no_ends,
    ),
    remedies=(stand_ins.with_lower_penalties, stand_ins.without_doubtful_limits),
    without_risk=risk.without_risk,
)
