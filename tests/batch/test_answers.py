"""A batch gives each item the answer that it would get alone."""

import itertools

import numpy as np
import pytest

import momentlp as mlp
from momentlp.batch import worker
from momentlp.batch.answers import Answers
from momentlp.engine.methods import Feature
from support.batches import assert_agrees, by_solve, item_of, mixed, perturbed
from support.generators import random_case, rescaled


@pytest.fixture
def solved_alone(monkeypatch):
    """The positions, within their chunks, that no fast route has served."""
    positions, solve_item = [], worker.solve_item

    def counted(items, position, **rest):
        positions.append(position)
        return solve_item(items, position, **rest)

    monkeypatch.setattr(worker, "solve_item", counted)
    return positions


def random_batch(seed, size):
    problem, moments = random_case(seed)
    rng = np.random.default_rng(seed)
    m = len(moments.mean)
    moves = np.array([j not in problem.A_z or seed % 4 == 0 for j in range(m)])
    shift = rng.normal(0, 0.5, (size, m)) * moves
    stretch = np.where(moves, rng.choice([0.5, 1, 1.7], (size, m)), 1)
    lower, upper = (
        np.where(moves, moments.mean + shift + (end - moments.mean) * stretch, end)
        for end in (moments.lower, moments.upper)
    )
    mean = (moments.mean + shift + rng.normal(0, 0.3, (size, m))).clip(lower, upper)
    point = (rng.random((size, m)) < 0.1) & moves
    arguments = {"lower": np.where(point, mean, lower), "upper": np.where(point, mean, upper)}
    arguments |= {"mean": mean, "variance": moments.variance}
    for name in "cdb":
        own = getattr(problem, name)
        if rng.random() < 0.6:
            arguments[name] = own + rng.normal(0, 0.4, (size, len(own))).round(1)
    return problem, arguments


@pytest.mark.parametrize("seed", range(40))
def test_random_models_agree_with_vertex_enumeration(seed):
    problem, arguments = random_batch(seed, 14)
    batch = mlp.solve_batch(problem, **arguments, threads=1)
    assert_agrees(batch, problem, arguments, range(8, 14))


@pytest.mark.parametrize("method", ["socp", "lp"])
@pytest.mark.parametrize("seed", range(8))
def test_every_method_gives_the_same_optimum(method, seed):
    problem, arguments = random_batch(seed, 4)
    assert_agrees(mlp.solve_batch(problem, **arguments, method=method), problem, arguments)


@pytest.mark.parametrize(("method", "size"), [("auto", 1), ("auto", 4), ("lp", 2), ("socp", 2)])
@pytest.mark.parametrize("shared", [{"c": [2]}, {"d": [-7]}, {"b": [1, 3]}])
@pytest.mark.parametrize("sign", [1, -1])
def test_a_shared_vector_replaces_that_of_the_problem(method, size, shared, sign):
    rows = {"A": [[-1], [0]], "D": [[1], [1]], "b_z": [0, 1], "sense": "<="}
    problem = mlp.Problem([sign], [-4 * sign], **rows, maximize=sign < 0)
    ((name, vector),) = shared.items()
    vector = np.multiply(vector, 1 if name == "b" else sign)
    arguments = {"lower": np.arange(2, 2 + size)[:, None], "upper": 10, "mean": 9, name: vector}
    batch = mlp.solve_batch(problem, **arguments, method=method)
    assert_agrees(batch, problem, arguments)
    assert (getattr(batch[0].problem, name) == vector).all()


@pytest.mark.parametrize("method", ["auto", "socp"])
def test_the_fast_routes_serve_ordinary_items(method, solved_alone):
    problem, moments, _ = mlp.examples.example_3()
    size = 400 if method == "auto" else 10
    arguments = perturbed(problem, moments, size, costs=True) | {"variance": 0.1}
    batch = mlp.solve_batch(problem, **arguments, method=method, threads=1)
    assert len(solved_alone) <= 2
    assert_agrees(batch, problem, arguments, range(size - 5, size), by_solve)


@pytest.mark.parametrize("method", ["auto", "socp"])
def test_an_item_comes_with_a_rule_that_is_feasible_and_has_its_cost(method):
    problem, moments, _ = mlp.examples.example_3(4)
    arguments = perturbed(problem, moments, 40, costs=True)
    for position, item in enumerate(mlp.solve_batch(problem, **arguments, method=method)):
        own, known = item_of(problem, arguments, position)
        corners = np.array(list(itertools.product(*zip(known.lower, known.upper, strict=True))))
        y = item.rule(corners)
        assert y.min() >= -1e-7
        assert (own.A @ item.x + y @ own.D.T <= corners @ own.b_z.T + 1e-6).all()
        assert own.c @ item.x + own.d @ item.rule(known.mean) == pytest.approx(item.objective)
        assert item.lower_bound == pytest.approx(item.objective, rel=1e-6)
        assert (item.problem.d == own.d).all()


@pytest.mark.parametrize("threads", [1, 2, 5])
def test_bad_items_cost_no_other_its_answer(threads):
    problem, arguments, expected = mixed(66)
    batch = mlp.solve_batch(problem, **arguments, threads=threads)
    assert (batch.status == expected).all()
    good = batch.status == "optimal"
    assert_agrees(batch, problem, arguments, np.flatnonzero(good)[::4], by_solve)
    assert np.isnan(batch.objective[~good]).all() and np.isnan(batch.x[~good]).all()
    assert ((batch.message == "") == good).all()
    assert "mean[2] ('procedure_3')" in batch.message[3] == batch[3].message
    assert "d[1] ('pliers')" in batch.message[7]
    assert batch[5].diagnosis is not None


def test_infeasible_items_are_proven_by_a_known_ray(solved_alone):
    problem, moments, _ = mlp.examples.example_1()
    lower = np.c_[np.linspace(-5, 5, 50), np.full(50, 8)]
    batch = mlp.solve_batch(problem, lower=lower, upper=moments.upper, mean=moments.mean)
    assert ((batch.status == "infeasible") == (lower[:, 0] < 0)).all()
    assert not solved_alone


def test_a_solver_that_raises_fails_only_its_own_item(monkeypatch):
    from momentlp.robust.linear import solve

    def fragile(run, solve_whole_lp=solve.solve_whole_lp):
        if run.task.moments.mean[0] == 22:
            raise ArithmeticError("overflow")
        solve_whole_lp(run)

    monkeypatch.setattr(solve, "solve_whole_lp", fragile)
    problem, moments, _ = mlp.examples.example_1()
    support = {"lower": moments.lower, "upper": moments.upper}
    batch = mlp.solve_batch(problem, **support, mean=[[23, 9], [22, 9], [24, 9]], method="lp")
    assert list(batch.status) == ["optimal", "failed", "optimal"]
    assert "ArithmeticError: overflow" in batch.message[1]


def test_items_in_very_different_units_share_a_batch(solved_alone):
    problem, moments, _ = mlp.examples.example_3()
    arguments = perturbed(problem, moments, 60, costs=True)
    plain = mlp.solve_batch(problem, **arguments, threads=1)
    amount, price = 10 ** np.random.default_rng(0).uniform(-6, 6, (2, 60, 1))
    scaled = {
        name: value * (price if name in "cd" else amount) for name, value in arguments.items()
    }
    batch = mlp.solve_batch(problem, **scaled, threads=1)
    np.testing.assert_allclose(batch.objective, plain.objective * (amount * price)[:, 0], 1e-6)
    assert len(solved_alone) <= 6


@pytest.mark.parametrize("seed", range(3))
def test_the_structure_may_be_in_any_units(seed):
    problem, moments, _ = mlp.examples.example_3(5)
    plain = mlp.solve_batch(problem, **perturbed(problem, moments, 30))
    problem, moments, factor = rescaled(problem, moments, seed)
    batch = mlp.solve_batch(problem, **perturbed(problem, moments, 30))
    np.testing.assert_allclose(batch.objective, factor * plain.objective, 1e-6)


def test_integer_decisions_stay_integer():
    problem = mlp.Problem([1], [-4], [[-1], [0]], [[1], [1]], b_z=[0, 1], sense="<=", integrality=1)
    arguments = {"lower": [[2.5], [3.9], [7.1], [8.6]], "upper": 10, "mean": 9}
    batch = mlp.solve_batch(problem, **arguments)
    assert (batch.x == batch.x.round()).all()
    assert_agrees(batch, problem, arguments)
    with pytest.raises(mlp.InputError, match="integer"):
        mlp.solve_batch(problem, **arguments, method="socp")


@pytest.mark.parametrize("method", ["auto", "socp"])
def test_a_feature_that_the_fast_routes_do_not_declare_goes_to_the_engine(
    method, solved_alone, monkeypatch
):
    monkeypatch.setattr(worker, "needs_of", lambda task: [Feature("New", lambda _: "be new")])
    problem, moments, _ = mlp.examples.example_1()
    batch = mlp.solve_batch(problem, **perturbed(problem, moments, 5), method=method, threads=1)
    assert solved_alone == [0, 1, 2, 3, 4] and (batch.status == "optimal").all()


@pytest.mark.parametrize("bound", [-1e9, 1e9])
def test_the_cores_answers_are_optimal_only_by_the_engines_rule(bound, solved_alone, monkeypatch):
    def with_wrong_bounds(answers, method, from_core, tol, write=Answers.write_checked):
        from_core[2][-1:] = bound
        write(answers, method, from_core, tol)

    monkeypatch.setattr(Answers, "write_checked", with_wrong_bounds)
    problem, moments, _ = mlp.examples.example_1()
    arguments = perturbed(problem, moments, 5)
    batch = mlp.solve_batch(problem, **arguments, threads=1)
    assert sorted(solved_alone) == [0, 1, 2, 3, 4]
    assert_agrees(batch, problem, arguments)


def test_a_sweep_of_a_large_structure_needs_few_single_solves(solved_alone):
    problem, moments, _ = mlp.examples.steel_family(1000, 3)
    arguments = {"lower": moments.lower, "upper": moments.upper, "mean": moments.mean}
    arguments["c"] = np.linspace(50, 70, 40)[:, None]
    batch = mlp.solve_batch(problem, **arguments, threads=1)
    assert len(solved_alone) <= 5
    assert_agrees(batch, problem, arguments, (1, 20, 39), by_solve)


def test_a_large_structure_whose_items_bind_on_different_rows():
    problem, moments, _ = mlp.examples.steel_family(300, 5)
    arguments = perturbed(problem, moments, 20)
    assert_agrees(mlp.solve_batch(problem, **arguments), problem, arguments, (2, 9, 19), by_solve)


def test_an_end_that_stands_in_for_infinity_changes_no_answer():
    problem = mlp.Problem([1], [-4], [[-1], [0]], [[1], [1]], b_z=[0, 1], sense="<=")
    lower, upper = np.arange(1, 9), [100, 200, 300, 1e4, 1e6, 1e9, 1e15, np.inf]
    batch = mlp.solve_batch(problem, lower=lower, upper=upper, mean=9)
    assert batch.objective == pytest.approx(-3 * lower, rel=1e-6)


def test_a_huge_penalty_hides_no_difference_between_small_costs():
    problem = mlp.Problem([], [1, 1, 1e12], D=[[1, 1, 1]], b_z=[1], sense=">=")
    d = np.c_[np.ones(20), np.linspace(1.001, 0.999, 20), np.full(20, 1e12)]
    batch = mlp.solve_batch(problem, lower=1, upper=3, mean=2, d=d, threads=1)
    assert batch.objective == pytest.approx(2 * d.min(axis=1), rel=1e-7)


@pytest.mark.parametrize("method", ["auto", "socp"])
@pytest.mark.parametrize("seed", range(6))
def test_items_with_extreme_numbers_cost_no_other_its_answer(method, seed):
    problem, moments, _ = mlp.examples.example_1()
    arguments = perturbed(problem, moments, 16, costs=True)
    expected = mlp.solve_batch(problem, **arguments).objective
    rng = np.random.default_rng(seed)
    for position in range(seed % 2, 16, 2):
        factor = rng.choice([0, 1e-320, 1e-200, 1e150, 1e300, 5e306])
        for name in [["c"], ["d"], ["upper"], ["lower", "upper", "mean"]][rng.integers(4)]:
            with np.errstate(over="ignore"):
                arguments[name][position] *= factor
    batch = mlp.solve_batch(problem, **arguments, method=method, threads=1)
    ordinary = slice(1 - seed % 2, None, 2)
    assert batch.objective[ordinary] == pytest.approx(expected[ordinary], rel=1e-6)
