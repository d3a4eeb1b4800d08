"""What every route owes the user, whatever its method."""

import runpy
from pathlib import Path

import numpy as np
import pytest

import momentlp as mlp
from momentlp.runtime.control import Control
from support.bounds import changed
from support.engine import solved
from support.stand_ins import ROUTES

STEEL, MOMENTS, DISTRIBUTION = mlp.examples.example_1()
KNOWN = {
    "box": (MOMENTS, -940.777778),
    "polytope": (changed(MOMENTS, polytope=([[1, 1]], [99])), -940.777778),
    "corners": (DISTRIBUTION, -961.888889),
}


@pytest.mark.parametrize("route", ROUTES)
def test_no_time_gives_no_claim(route):
    kind, options = ROUTES[route]
    known, optimum = KNOWN[kind]
    solution = solved(STEEL, known, control=Control(time_limit=0), **options)
    assert (solution.status, solution.x) == ("time_limit", None)
    assert solution.lower_bound <= optimum <= solution.upper_bound


@pytest.mark.parametrize("big", [1e4, 1e10, 1e13])
@pytest.mark.parametrize("method", ["auto", "lshaped", "extensive"])
def test_a_big_m_lets_nothing_through(method, big):
    """Paying 5 opens a source that costs 1 in place of 10."""
    problem = mlp.Problem(
        [5],
        [1, 10],
        [[-big], [0]],
        [[1, 0], [1, 1]],
        b_z=[[0], [1]],
        sense=["<=", ">="],
        x_bounds=(0, 1),
        integrality=1,
    )
    solution = mlp.solve(problem, mlp.Scenarios([1, 2, 3]), method=method)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(7))
    assert np.array_equal(solution.x, [1])


def test_the_reference_says_what_works_with_what():
    root = Path(__file__).parents[2]
    table = runpy.run_path(str(root / "scripts" / "method_table.py"))["table"]()
    page = root / "docs" / "reference" / "methods.md"
    assert table in page.read_text(encoding="utf-8"), "Run scripts/method_table.py."
