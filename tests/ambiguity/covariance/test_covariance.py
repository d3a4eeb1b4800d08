import pickle

import numpy as np
import pandas as pd
import pytest

import momentlp as mlp
from momentlp import examples
from support.ambiguity_lp import support_vertices
from support.generators import random_arguments

OPPOSED = np.array([[16, -9], [-9, 9]])


def shortfall(**more):
    """Cover z[0] + z[1], at 1 beforehand or at 3 afterwards."""
    return mlp.Problem(c=[1], d=[3], A=[[1]], D=[[1]], b=[0], b_z=[[1, 1]], sense=">=", **more)


def assert_allowed(worst, moments):
    shifts, p = worst.z - moments.mean, worst.probabilities
    assert p @ shifts == pytest.approx(0, abs=1e-7)
    assert np.linalg.eigvalsh(moments.covariance - shifts.T * p @ shifts).min() > -1e-7
    assert ((moments.lower <= worst.z) & (worst.z <= moments.upper)).all()


@pytest.mark.parametrize("risk", [mlp.CVaR(0.9), mlp.CVaR(0.75, 0.4)])
@pytest.mark.parametrize("covariance", [OPPOSED, np.eye(2), [[1, 2], [2, 4]], np.zeros((2, 2))])
def test_with_no_bounds_cvar_has_a_closed_form(covariance, risk):
    problem = shortfall(x_bounds=(0, 0), y_bounds=(None, None))
    solution = mlp.solve(problem, mlp.Moments(mean=[5, 7], covariance=covariance), risk=risk)
    spread = (np.sum(covariance) * risk.level / (1 - risk.level)) ** 0.5
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(3 * (12 + risk.weight * spread))


@pytest.mark.parametrize("seed", range(12))
def test_a_linear_rules_cvar_agrees_with_cvxpy(seed):
    cp = pytest.importorskip("cvxpy")
    rng, m = np.random.default_rng(seed), 3
    arguments = random_arguments(rng, m) | {"x_bounds": (0, 5), "y_bounds": (-30, 30)}
    arguments.pop("x_constraints", None)
    problem, root = mlp.Problem(**arguments), rng.normal(size=(m, rng.integers(2, 4))) / 3
    moments = mlp.Moments(-1, rng.uniform(0.3, 2, m), np.zeros(m), covariance=root @ root.T)
    solution = mlp.solve(problem, moments, risk=mlp.CVaR(0.8))

    x, y, Y = (
        cp.Variable(len(problem.c)),
        cp.Variable(len(problem.d)),
        cp.Variable((len(problem.d), m)),
    )
    rows, sense, sign = [x >= 0, x <= 5], np.array(problem.sense), problem._sign
    for z in support_vertices(mlp.Support(moments.lower, moments.upper)):
        A = problem.A + sum(z[j] * part for j, part in problem.A_z.items())
        over = A @ x + problem.D @ (y + Y @ z) - problem.b - problem.b_z @ z
        rows += [cp.abs(y + Y @ z) <= 30, cp.multiply(sense != ">=", over) <= 0]
        rows += [cp.multiply(sense != "<=", over) >= 0]
    # The tail's mean and the rest's both lie in the box.
    p, slopes = cp.Variable(m), sign * problem.d @ Y
    up, down = np.minimum(moments.upper, 4), np.minimum(1, 4 * moments.upper)
    premium = up @ cp.pos(slopes - p) + down @ cp.neg(slopes - p) + 2 * cp.norm(root.T @ p)
    peer = cp.Problem(cp.Minimize(sign * (problem.c @ x + problem.d @ y) + premium), rows)
    peer.solve("CLARABEL")
    assert solution.status == peer.status
    if solution.x is not None:
        assert solution.objective == pytest.approx(sign * peer.value + problem.offset, abs=1e-4)


def test_the_exact_rule_reaches_scarfs_value_for_a_sum():
    moments = mlp.Moments(mean=[50, 70], covariance=OPPOSED)
    solution = mlp.solve(shortfall(), moments, rule="exact", tol=1e-5)
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(120 + (OPPOSED.sum() * 2) ** 0.5, rel=1e-5)
    assert_allowed(solution.gap.worst_case, moments)


@pytest.mark.parametrize("risk", [None, mlp.CVaR(0.8)])
@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_a_covariance_is_never_worse_and_still_a_guarantee(rule, risk):
    problem, variances, history = examples.appointments(3, rows=12)
    moments = mlp.Moments.from_samples(history, covariance=True)
    assert moments.covariance == pytest.approx(np.cov(history.z.T, bias=True))
    solution = mlp.solve(problem, moments, rule=rule, risk=risk, gap=True)
    assert solution.status == ("optimal" if rule == "linear" else "feasible")
    assert (
        solution.objective <= mlp.solve(problem, variances, rule=rule, risk=risk).objective + 1e-6
    )
    assert_allowed(solution.gap.worst_case, moments)
    for allowed in history, solution.gap.worst_case:
        measured = mlp.evaluate(problem, solution, allowed, risk=risk)
        assert measured.objective.value <= solution.objective + 1e-6
    assert solution.gap.bound <= solution.objective


def test_the_piecewise_rule_gains_and_says_that_it_gives_a_bound(tmp_path):
    moments = mlp.Moments(0, 100, [50, 70], covariance=OPPOSED)
    solution = mlp.solve(shortfall(), moments, rule="piecewise")
    assert solution.objective == pytest.approx(120 + 14**0.5)
    assert "guarantee" in solution.message
    solution.save(tmp_path / "plan.json")
    for copy in mlp.Solution.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(solution)):
        assert (copy.uncertainty.covariance == OPPOSED).all()
        assert copy.rule([60, 70]) == pytest.approx(130 - solution.x)


@pytest.mark.parametrize("risk", [None, mlp.CVaR(0.6)])
def test_the_piecewise_rule_gains_with_an_integer_x_and_a_polytope(risk):
    problem, given = shortfall(integrality=[1]), {"polytope": ([[1, -1]], [10]), "mean": [50, 70]}
    with_it, without = (
        mlp.solve(problem, mlp.Moments(0, 100, **given, **spread), rule="piecewise", risk=risk)
        for spread in ({"covariance": OPPOSED}, {"variance": OPPOSED.diagonal()})
    )
    assert with_it.x == with_it.x.round()
    shift = OPPOSED.sum(axis=0) / 7**0.5 * np.array([[2**0.5], [-(0.5**0.5)]])
    allowed = mlp.Scenarios(np.array([50, 70]) + shift, [1 / 3, 2 / 3])
    least = mlp.evaluate(problem, with_it, allowed, risk=risk).objective.value
    assert least - 1e-6 <= with_it.objective < without.objective - 1


def test_sees_is_refused_for_the_piecewise_rule():
    problem, moments = shortfall(sees=[[1, 0]]), mlp.Moments(0, 9, [5, 7], covariance=OPPOSED)
    assert mlp.solve(problem, moments).status == "optimal"
    with pytest.raises(mlp.InputError, match=r"cannot keep .* without the covariance"):
        mlp.solve(problem, moments, rule="piecewise")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"covariance": [[1, 2], [2, 1]]}, "not positive semidefinite"),
        ({"covariance": [[-1, 0], [0, 1]]}, "not positive semidefinite"),
        ({"covariance": [[0, 1e-9], [1e-9, 1]]}, "not positive semidefinite"),
        ({"covariance": [[1, 0], [0.5, 1]]}, "symmetric"),
        ({"covariance": [1, 1]}, "pass variance="),
        ({"covariance": [[1, 0], [0, np.nan]]}, "finite"),
        ({"covariance": np.eye(2), "std": 1}, "only one"),
        ({"covariance": pd.DataFrame(np.eye(2), [*"ba"], [*"ba"]), "names": [*"ab"]}, "order"),
        ({"variance": np.eye(2)}, "as covariance="),
        ({"variance": [[1, 0], [0, 1]]}, "as covariance="),
    ],
)
def test_bad_covariances_are_refused(arguments, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Moments(mean=[1, 2], **arguments)
