"""Time and memory against the number of uncertain quantities, on the steel family."""

import itertools
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import partial
from typing import Any

from momentlp.examples import steel_family
from momentlp.model.distributions import Independent
from momentlp.model.moments import Moments
from momentlp.model.problem import Problem
from momentlp.model.status import Status
from momentlp.runtime.measure import Call, Timing, format_bytes, format_timing, isolated
from momentlp.solvers.cone import INSTALLED, NAMES
from momentlp.solving import solve

Route = Callable[[int], Call]

SIZES = (2, 4, 6, 8, 10, 20, 50, 100, 200, 1_000, 10_000, 100_000)
QUICK_SIZES = (2, 4)

_MOST_DENSE_ENTRIES = 10_000


def from_arrays(problem: Problem, known: Moments | Independent, **options: Any) -> Call:
    """A call that starts from this case's plain arrays, and returns its checked optimum."""
    arrays = arrays_of(problem)
    if isinstance(known, Moments):
        rebuilt: Any = partial(
            Moments, known.lower, known.upper, known.mean, variance=known.variance
        )
    else:
        rebuilt = partial(Independent, known.values)

    def call() -> float:
        solution = solve(Problem(**arrays), rebuilt(), **options)
        if solution.status is not Status.OPTIMAL:
            raise RuntimeError(f"the solve ended as {solution.status}")
        return solution.objective

    return call


def arrays_of(problem: Problem) -> dict[str, Any]:
    """The arguments that a user would write: small matrices dense, and no default spelt out."""
    arrays = {name: getattr(problem, name) for name in ("c", "d", "b", "offset", "maximize")}
    for name in ("A", "D", "b_z"):
        matrix = getattr(problem, name)
        arrays[name] = matrix if math.prod(matrix.shape) > _MOST_DENSE_ENTRIES else matrix.toarray()
    for name in ("x_bounds", "y_bounds"):
        lower, upper = getattr(problem, name)
        if lower.any() or (upper < math.inf).any():
            arrays[name] = lower, upper
    if len(problem.x_constraints[1]):
        arrays["x_constraints"] = problem.x_constraints
    if problem.integrality.any():
        arrays["integrality"] = problem.integrality
    sense = problem.sense
    return {
        **arrays,
        "A_z": problem.A_z or None,
        "D_z": problem.D_z or None,
        "y_integrality": problem.y_integrality if problem.y_integrality.any() else None,
        "sees": problem.sees,
        "sense": sense[0] if len(set(sense)) == 1 else sense,
    }


def prepare_robust(m: int, n: int = 2, **options: Any) -> Call:
    return from_arrays(*steel_family(m, n)[:2], **options, progress=False)


def prepare_classical(m: int, *, method: str) -> Call:
    problem, _, distribution = steel_family(m)
    assert isinstance(distribution, Independent)
    return from_arrays(problem, distribution, method=method, progress=False)


CLASSICAL_ROUTES: dict[str, Route] = {
    "extensive form": partial(prepare_classical, method="extensive"),
    "exact classical": partial(prepare_classical, method="lshaped"),
}
ROBUST_ROUTES: dict[str, Route] = {
    **{
        f"(2.22) on {NAMES[solver]}": partial(prepare_robust, method="socp", solver=solver)
        for solver in INSTALLED[:1]
    },
    "tuned path": prepare_robust,
}


def run_study(
    routes: Mapping[str, Route], sizes: Iterable[int], cap: float
) -> Iterator[tuple[int, dict[str, Timing]]]:
    """Each size's timings by route. A route drops out after a size that it cannot finish."""
    for m in sizes:
        timings = {
            name: isolated(_warmed, prepare, m, cap=cap, budget=0.2, name=name)
            for name, prepare in routes.items()
        }
        yield m, timings
        routes = {name: prepare for name, prepare in routes.items() if timings[name].finished}


def _warmed(prepare: Route, m: int) -> Call:
    prepare(2)()  # Imports are no part of a solve's time.
    return prepare(m)


def faults(m: int, timings: Mapping[str, Timing]) -> Iterator[str]:
    """Each route of ours that broke, and each answer that differs from another to its model."""
    for name, timing in timings.items():
        if timing.failure and not _too_large(timing) and name in CLASSICAL_ROUTES | ROBUST_ROUTES:
            yield f"At m = {m}, {name} failed: {timing.failure}."
    for classical in (True, False):
        group = [t for name, t in timings.items() if (name in CLASSICAL_ROUTES) == classical]
        for one, other in itertools.pairwise(t for t in group if t.finished):
            if not math.isclose(one.answer, other.answer, rel_tol=1e-6):
                yield f"At m = {m}, {one.name} gives {one.answer}, but {other.name} {other.answer}."


def summary(timing: Timing | None) -> str:
    if timing is None:
        return ""
    if timing.failure:
        return "too large" if _too_large(timing) else "failed"
    if timing.peak_bytes is None:
        return format_timing(timing)
    return f"{format_timing(timing)}, {format_bytes(timing.peak_bytes)}"


def _too_large(timing: Timing) -> bool:
    """The family is valid at every size, so a refusal can only be for its size."""
    return (timing.failure or "").startswith(("InputError", "MemoryError", "out of memory"))
