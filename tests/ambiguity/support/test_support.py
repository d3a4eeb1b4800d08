import pickle

import numpy as np
import pytest
from scipy import sparse

import momentlp as mlp
from momentlp import examples
from momentlp.ambiguity.support import search
from support.ambiguity_lp import support_optimum, support_vertices
from support.generators import random_arguments
from support.vertex_lp import vertex_optimum

NEAR = {"rel": 1e-6, "abs": 1e-6}


def random_support(seed):
    rng = np.random.default_rng(seed)
    m = rng.integers(1, 4)
    arguments = random_arguments(rng, m)
    if seed % 5 == 0:
        arguments["integrality"] = rng.integers(0, 2, len(arguments["c"]))
    lower = rng.integers(-3, 2, m) * 1.0
    upper = lower + rng.choice([0, 1, 2, 3, 4], m)
    center = lower + (upper - lower) * rng.choice([0, 0.25, 0.5, 1], m)
    budget, polytope = rng.choice([None, 0, 0.5, 1, 1, 1.4, 2]), None
    if rng.random() < 0.5:
        M = rng.integers(-2, 3, (2, m))
        M[1] = -M[0] if rng.random() < 0.2 else M[1]
        point = center + (rng.uniform(lower, upper) - center) * (budget != 0) / 8
        polytope = M, M @ point.round(3) + rng.choice([0, 0.5, 2], 2)
    return arguments, mlp.Support(lower, upper, polytope=polytope, budget=budget, center=center)


def linear_rule_optimum(arguments, support):
    """One more x bounds the cost of the rule at every vertex."""
    given = dict(arguments)
    sign, n = -1 if given.get("maximize") else 1, len(given["c"])

    def wider(matrix, rows=1):
        return np.pad(matrix, ((0, rows), (0, 1)))

    given |= {
        "c": np.r_[given["c"], 1],
        "d": 0 * given["d"],
        "A": np.vstack([wider(given["A"], 0), -sign * np.eye(1, n + 1, n)]),
        "D": sparse.vstack([sparse.csr_array(given["D"]), sign * given["d"][None]]),
        "b": np.r_[given["b"], 0],
        "b_z": np.pad(given["b_z"], ((0, 1), (0, 0))),
        "A_z": {j: wider(A) for j, A in given["A_z"].items()},
        "sense": [*given["sense"], "<="],
        "x_bounds": (np.r_[given["x_bounds"][0], -np.inf], np.r_[given["x_bounds"][1], np.inf]),
        "integrality": np.r_[given.get("integrality", np.zeros(n)), 0],
    }
    if "x_constraints" in given:
        given["x_constraints"] = wider(given["x_constraints"][0], 0), *given["x_constraints"][1:]
    return vertex_optimum(mlp.Problem(**given), support.moments(), (support_vertices(support), []))


def costs_of(solution, z):
    problem = solution.problem
    return problem.c @ solution.x + solution.rule(z) @ problem.d + problem.offset


@pytest.mark.parametrize("seed", range(40))
def test_the_exact_rule_agrees_with_enumeration(seed, monkeypatch):
    arguments, support = random_support(seed)
    if seed % 2:  # Then the proof is the MILP's, from a poor start.
        monkeypatch.setattr(search, "_vertex_count", lambda *_: np.inf)
        monkeypatch.setattr(search.VertexSearch, "nearby", lambda *_: [])
    problem = mlp.Problem(**arguments)
    status, best = support_optimum(problem, support)
    exact = mlp.solve(problem, support, rule="exact")
    assert exact.status == status
    if status == "optimal":
        assert exact.objective == pytest.approx(best, **NEAR)
        assert support_optimum(problem, support, exact.x)[1] == pytest.approx(best, **NEAR)
        assert costs_of(exact, exact.gap.worst_case.z[0]) == pytest.approx(best, **NEAR)


@pytest.mark.parametrize("seed", range(40, 70))
def test_rules_agree_with_enumeration(seed):
    arguments, support = random_support(seed)
    problem = mlp.Problem(**arguments)
    status, best = linear_rule_optimum(arguments, support)
    linear = mlp.solve(problem, support, gap=True)
    assert linear.status == status
    if status != "optimal":
        return
    assert linear.objective == pytest.approx(best, **NEAR)
    piecewise, sign = mlp.solve(problem, support, rule="piecewise"), problem._sign
    ordered = linear.gap.bound, support_optimum(problem, support)[1], piecewise.objective, best
    assert np.diff(sign * np.array(ordered)).min() >= -1e-5
    vertices = support_vertices(support)
    z = np.r_[vertices, np.random.default_rng(0).dirichlet([0.3] * len(vertices), 50) @ vertices]
    for plan in linear, piecewise:
        assert (sign * (costs_of(plan, z) - plan.objective)).max() <= 1e-5


def location_and_transport():
    """Zeng and Zhao (2013), section 4."""
    eye, zeros = np.eye(3), np.zeros((3, 3))
    problem = mlp.Problem(
        c=[400, 414, 326, 18, 25, 20],
        d=[22, 33, 24, 33, 23, 30, 20, 25, 27],
        A=np.block([[zeros, -eye], [zeros, zeros]]),
        D=np.r_[np.kron(eye, [1, 1, 1]), np.kron([1, 1, 1], eye)],
        b=[0, 0, 0, 206, 274, 220],
        b_z=np.r_[zeros, 40 * eye],
        sense=["<="] * 3 + [">="] * 3,
        x_bounds=(0, [1, 1, 1, np.inf, np.inf, np.inf]),
        x_constraints=(np.c_[-800 * eye, eye], -np.inf, 0),
        integrality=[1, 1, 1, 0, 0, 0],
    )
    return problem, mlp.Support(0, 1, polytope=([[1, 1, 1], [1, 1, 0]], [1.8, 1.2]))


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact", "auto"])
def test_the_published_example(rule):
    solution = mlp.solve(*location_and_transport(), rule=rule)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(33680))


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
def test_a_larger_budget_is_never_better_and_ends_at_the_box(rule):
    problem, moments, _ = examples.assemble_to_order(3, 4, rows=10)
    box = moments.lower, moments.upper
    supports = [mlp.Support(*box, center=moments.mean, budget=b) for b in (0, 0.5, 1, 2.5, 4)]
    objectives = [mlp.solve(problem, support, rule=rule).objective for support in supports]
    assert objectives == sorted(objectives)
    at_center = mlp.solve(problem, mlp.Scenarios([moments.mean]))
    worst = mlp.solve(problem, moments, rule=rule, risk=mlp.WorstCase())
    assert objectives[::4] == pytest.approx([at_center.objective, worst.objective])


def shortfall(**more):
    """Cover z[0] + z[1], at 1 beforehand or at 3 afterwards."""
    return mlp.Problem(c=[1], d=[3], A=[[1]], D=[[1]], b=[0], b_z=[[1, 1]], sense=">=", **more)


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
def test_supports_without_a_box(rule):
    for support, best in (
        (mlp.Support(polytope=([[-1, 0], [0, -1], [1, 2]], [-1, -1, 9])), 8),
        (mlp.Support(upper=[2, 3]), 5),
    ):
        solution = mlp.solve(shortfall(), support, rule=rule, risk=mlp.CVaR(0.5))
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(best))
    endless = mlp.solve(shortfall(), mlp.Support([0, 0], [1, None]), rule=rule)
    assert (endless.status, endless.diagnosis.cause) == ("infeasible", "infinite_cost")


def test_the_diagnosis_names_a_z_within_the_budget():
    problem = shortfall(x_bounds=(0, 1), y_bounds=(0, 1))
    solution = mlp.solve(problem, mlp.Support([-2, -2], [1, 3], center=0, budget=1))
    assert solution.diagnosis.z == (pytest.approx({"z[0]": 0, "z[1]": 3}),)


def test_sees_binds_a_rule_and_is_refused_with_none():
    problem = mlp.Problem(c=[0], d=[1], D=[[1]], b=[0], b_z=[[1, 1]], sense=">=", sees=[[1, 0]])
    support = mlp.Support([-1, -1], [1, 1], budget=1)
    for rule in "linear", "piecewise":
        solution = mlp.solve(problem, support, rule=rule)
        assert solution.objective == pytest.approx(1)
        assert solution.rule([0, np.nan]) == pytest.approx(1)
    with pytest.raises(
        mlp.InputError, match=r"cannot keep 'y\[0\]' from seeing.*Support with a rule"
    ):
        mlp.solve(problem, support, rule="exact")


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
def test_a_plan_survives_a_file_and_a_pickle(rule, tmp_path):
    support = mlp.Support([0, 1], [4, 3], polytope=([[1, -1]], [0.5]), budget=1.5)
    solution = mlp.solve(shortfall(x_bounds=(0, 1)), support, rule=rule)
    solution.save(tmp_path / "plan.json")
    for copy in mlp.Solution.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(solution)):
        assert copy.rule([3, 2.5]) == pytest.approx(solution.rule([3, 2.5]))
        again = mlp.solve(copy.problem, copy.uncertainty, rule=rule)
        assert again.objective == pytest.approx(solution.objective)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs bounds or a polytope"),
        ({"lower": [2], "upper": [1]}, "support"),
        ({"lower": 0, "upper": 1, "polytope": ([[-1, -1]], [-3])}, "support is empty"),
        ({"polytope": ([[1], [-1]], [1, -2])}, "support is empty"),
        ({"lower": 0, "upper": 1, "budget": 0.5, "polytope": ([[1]], [0.2])}, "and the budget"),
        ({"lower": 0, "upper": 1, "budget": 0, "polytope": ([[1]], [0.2])}, "and the budget"),
        ({"lower": 0, "upper": 1, "budget": -1}, "0 or more"),
        ({"lower": 0, "budget": 1}, "lacks a bound"),
        ({"lower": 0, "upper": 1, "center": 2}, "outside its bounds"),
    ],
)
def test_bad_supports_are_refused(arguments, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Support(**arguments)


@pytest.mark.parametrize("integrality", [0, 1])
@pytest.mark.parametrize(("gain", "status"), [(0.9, "optimal"), (1.1, "unbounded")])
def test_a_ray_at_the_center_need_not_be_a_ray(gain, status, integrality):
    """Each unit of x earns `gain` and costs |z|, which is 0 at the center and 1 at worst."""
    rows = {"D": [[1, -1]], "A_z": [[[1]]], "x_bounds": (1, None), "integrality": integrality}
    solution = mlp.solve(mlp.Problem([-gain], [1, 1], **rows), mlp.Support(-1, 1), rule="exact")
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(1 - gain)
