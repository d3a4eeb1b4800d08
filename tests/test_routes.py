"""Every route, on data built to draw a wrong "optimal" out of it."""

import pytest

import momentlp as mlp
from support.stand_ins import steel_with_stand_ins

STEEL, MOMENTS, DISTRIBUTION = mlp.examples.example_1()
ROUTES = {
    "tuned": (MOMENTS, {}, -940.777778),
    "lp": (MOMENTS, {"method": "lp"}, -940.777778),
    "ecos": (MOMENTS, {"method": "socp"}, -940.777778),
    "clarabel": (MOMENTS, {"solver": "clarabel"}, -940.777778),
    "polytope": (
        mlp.Moments([21, 8], [25, 10], [23, 9], polytope=([[1, 1]], [99])),
        {},
        -940.777778,
    ),
    "piecewise": (MOMENTS, {"rule": "piecewise"}, -940.777778),
    "exact": (MOMENTS, {"rule": "exact"}, -940.777778),
    "lshaped": (DISTRIBUTION, {"method": "lshaped"}, -961.888889),
    "extensive": (DISTRIBUTION, {"method": "extensive"}, -961.888889),
    "extensive on ecos": (DISTRIBUTION, {"solver": "ecos"}, -961.888889),
}


@pytest.mark.parametrize("loose", [1e4, 1e9, 1e15, 1e18, 1e30])
@pytest.mark.parametrize("route", ROUTES)
def test_stand_ins_for_infinity_never_give_a_false_claim(route, loose):
    uncertainty, options, optimum = ROUTES[route]
    solution = mlp.solve(
        steel_with_stand_ins(loose, loose, y_bounds=(0, loose)), uncertainty, **options
    )
    assert solution.lower_bound - 1e-3 <= optimum <= solution.upper_bound + 1e-3
    if loose == 1e4 or solution.status not in ("feasible", "failed"):
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum))


@pytest.mark.parametrize("route", ROUTES)
def test_no_time_gives_no_claim(route):
    uncertainty, options, optimum = ROUTES[route]
    solution = mlp.solve(STEEL, uncertainty, time_limit=0, **options)
    assert (solution.status, solution.x) == ("time_limit", None)
    assert solution.lower_bound <= optimum <= solution.upper_bound


@pytest.mark.parametrize("big", [1e4, 1e10, 1e13])
@pytest.mark.parametrize("method", ["auto", "lshaped", "extensive"])
def test_a_big_m_never_lifts_the_classical_bound(method, big):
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
    assert solution.lower_bound - 1e-6 <= 7 <= solution.upper_bound + 1e-6
    assert solution.status == "optimal" or (method == "lshaped" and big > 1e9)
