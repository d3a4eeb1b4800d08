"""Each cause is told apart, and what is named is really in conflict."""

import numpy as np
import pytest

import momentlp as mlp
from momentlp.model.reports import Diagnosis
from support.extensive_lp import all_scenarios, extensive_optimum, random_classical_case
from support.generators import random_case
from support.vertex_lp import vertex_optimum

KINDS = {
    "linear": (mlp.Moments([1, 0], [9, 1], [4, 0.5]), {}),
    "piecewise": (mlp.Moments([1, 0], [9, 1], [4, 0.5], std=0.4), {"rule": "piecewise"}),
    "exact": (mlp.Moments([1, 0], [9, 1], [4, 0.5]), {"rule": "exact"}),
    "polytope": (mlp.Moments([1, 0], [20, 1], [4, 0.5], polytope=([[1, 0]], [9])), {}),
    "independent": (mlp.Independent([[1, 4, 9], [0, 1]]), {}),
    "scenarios": (mlp.Scenarios([[1, 0], [9, 1], [4, 0], [50, 0]], [0.3, 0.3, 0.4, 0]), {}),
}
every_kind = pytest.mark.parametrize("kind", KINDS)


def solve(kind, **arguments):
    """Make no more than the capacity x, and no less than the demand."""
    plant = {
        "c": [1],
        "d": [1, 1],
        "A": [[-1], [0], [0]],
        "D": [[1, 0], [1, 0], [0, 1]],
        "b_z": [[0, 0], [1, 0], [0, 1]],
        "sense": ["<=", ">=", ">="],
        "x_names": ["size"],
        "y_names": ["make", "heat"],
        "z_names": ["demand", "cold"],
        "row_names": ["capacity", "sales", "warmth"],
    }
    known, options = KINDS[kind]
    return mlp.solve(mlp.Problem(**plant | arguments), known, **options)


@every_kind
def test_an_empty_first_stage(kind):
    limits = [[1], [1], [1]], [12, 0, -np.inf], [np.inf, 99, 10]
    solution = solve(kind, x_constraints=limits, x_constraint_names=["least", "idle", "most"])
    assert solution.diagnosis == Diagnosis("first_stage", ("least", "most"))
    assert "'least', 'most'" in solution.message


def test_a_first_stage_with_no_whole_number():
    solution = solve("linear", x_constraints=([[1]], 9.2, 9.8), integrality=1)
    assert solution.diagnosis == Diagnosis("first_stage", ("x_constraint[0]",))
    assert "integers" in solution.message


@every_kind
def test_a_z_that_no_x_serves(kind):
    solution = solve(kind, x_constraints=([[1]], 0, 8), x_constraint_names=["site"])
    diagnosis = solution.diagnosis
    assert (diagnosis.cause, diagnosis.rows) == ("support", ("site", "capacity", "sales"))
    assert [point["demand"] for point in diagnosis.z] == [9]
    assert "with demand = 9." in solution.message


@every_kind
def test_values_of_z_that_no_one_x_serves(kind):
    diagnosis = solve(kind, sense=["==", "==", ">="]).diagnosis
    assert (diagnosis.cause, diagnosis.rows) == ("support", ("capacity", "sales"))
    assert len({point["demand"] for point in diagnosis.z}) == len(diagnosis.z) == 2


def test_a_failing_corner_is_found_among_many_z():
    """y = W z, and only one y is bounded more tightly than its range. A global search is slow."""
    rng = np.random.default_rng(0)
    W = np.eye(100) + rng.normal(size=(100, 100)) * (rng.random((100, 100)) < 0.05)
    limits = abs(W).sum(axis=1) * np.where(np.arange(100) == 7, 0.5, 1.01)
    problem = mlp.Problem([1], np.ones(100), D=np.eye(100), b_z=W, y_bounds=(-limits, limits))
    diagnosis = mlp.solve(problem, mlp.Moments(-1, 1, np.zeros(100))).diagnosis
    assert (diagnosis.cause, diagnosis.rows) == ("support", ("row[7]",))
    assert abs(W[7] @ [*diagnosis.z[0].values()]) > limits[7]


def test_an_endless_support():
    cover = mlp.Problem([1], [0], A=[[1]], D=[[-1]], b_z=[[1]])
    diagnosis = mlp.solve(cover, mlp.Moments([0], [np.inf], [1])).diagnosis
    assert diagnosis == Diagnosis("support", ("row[0]",), ({"z[0]": np.inf},))


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_only_the_rule_is_at_fault(rule):
    """y = z[0] z[1] at the corners, which no sum of functions of one z can be."""
    problem = mlp.Problem(
        [1],
        [1],
        D=[[1]] * 4,
        b=[0, 5, 0, -1],
        b_z=[[1, 0], [0, 0], [0, 1], [1, 1]],
        sense=["<=", "<=", "<=", ">="],
        row_names=["first", "idle", "second", "both"],
    )
    moments = mlp.Moments(0, 1, [0.5, 0.5], std=0.2)
    solution = mlp.solve(problem, moments, rule=rule)
    assert solution.diagnosis == Diagnosis("rule", ("first", "second", "both"))
    assert "rule='exact'" in solution.message
    assert mlp.solve(problem, moments, rule="exact").status == "optimal"
    if rule == "linear":
        square = mlp.Moments(0, np.inf, [0.5, 0.5], polytope=(np.eye(2), [1, 1]))
        on_polytope = mlp.solve(problem, square)
        assert (on_polytope.diagnosis, on_polytope.message) == (
            solution.diagnosis,
            solution.message,
        )


@pytest.mark.parametrize("rule", ["piecewise", "exact"])
def test_an_infinite_worst_case(rule):
    distance = mlp.Problem([1], [1, 1], D=[[1, -1]], b_z=[[1, 0]], z_names=["error", "idle"])
    solution = mlp.solve(distance, mlp.Moments(-np.inf, np.inf, [0, 0]), rule=rule)
    assert solution.diagnosis == Diagnosis("infinite_cost", variables=("error",))
    limited = mlp.solve(distance, mlp.Moments(-np.inf, np.inf, [0, 0], std=[2, np.inf]), rule=rule)
    assert limited.objective == pytest.approx(2, rel=1e-5)


@every_kind
def test_the_variables_along_a_ray(kind):
    solution = solve(kind, d=[-2, 1])
    assert solution.diagnosis == Diagnosis("unbounded", variables=("size", "make"))
    assert "'size', 'make'" in solution.message


@pytest.mark.parametrize("known", [mlp.Moments([1], [2], [1.5]), mlp.Independent([[1, 2]])])
def test_a_ray_on_which_y_follows_z(known):
    problem = mlp.Problem([1, 1], [-1, 1], D=[[1, 0]], A_z=[[[-1, 0]]])
    assert mlp.solve(problem, known).diagnosis.variables == ("x[0]", "y[0]")


@pytest.mark.parametrize("kind", ["linear", "scenarios"])
def test_it_says_when_it_cannot_tell(monkeypatch, kind):
    monkeypatch.setattr("momentlp.diagnosis.explain._MOST_SECONDS", 0)
    solution = solve(kind, x_bounds=(0, 8))
    assert (solution.status, solution.diagnosis.cause) == ("infeasible", "unknown")
    assert "cannot tell" in solution.message and "None" not in solution.message


def feasible_with(problem, rows, z):
    kept, first = np.isin(problem.row_names, rows), np.isin(problem.x_constraint_names, rows)
    kept &= len(z) > 0
    X, lower, upper = problem.x_constraints
    part = mlp.Problem(
        0 * problem.c,
        0 * problem.d,
        *(kept[:, None] * matrix.toarray() for matrix in (problem.A, problem.D)),
        kept * problem.b,
        kept[:, None] * problem.b_z.toarray(),
        A_z={j: kept[:, None] * matrix.toarray() for j, matrix in problem.A_z.items()},
        sense=problem.sense,
        x_bounds=problem.x_bounds,
        y_bounds=problem.y_bounds,
        x_constraints=(X, np.where(first, lower, -np.inf), np.where(first, upper, np.inf)),
    )
    points = z if len(z) else np.zeros((1, len(problem.z_names)))
    return extensive_optimum(part, mlp.Scenarios(points))[0] == "optimal"


@pytest.mark.parametrize("classical", [False, True])
def test_what_is_named_is_an_irreducible_conflict(classical):
    causes = set()
    for seed in range(60):
        problem, known = random_classical_case(seed) if classical else random_case(seed, False)
        solution = mlp.solve(problem, known)
        if solution.status == "unbounded":
            assert solution.diagnosis.variables, seed
        if solution.status != "infeasible":
            continue
        cause, rows = solution.diagnosis.cause, solution.diagnosis.rows
        causes.add(cause)
        if cause == "rule":
            assert vertex_optimum(problem, known)[0] == "infeasible"
            continue
        z = [list(point.values()) for point in solution.diagnosis.z]
        assert not feasible_with(problem, rows, z), seed
        for row in rows:
            assert feasible_with(problem, [other for other in rows if other != row], z), seed
        for point in z:
            if classical:
                assert np.isclose(all_scenarios(known)[0], point).all(axis=1).any(), seed
            else:
                assert (known.lower <= point).all() and (point <= known.upper).all(), seed
    assert {"first_stage", "support"} <= causes
