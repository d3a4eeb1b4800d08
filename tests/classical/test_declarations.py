"""Every entry point honours D_z and y_integrality, or refuses them by name."""

import pickle

import highspy
import numpy as np
import pytest
from scipy.linalg import block_diag
from scipy.optimize import milp

import momentlp as mlp
from support.recourse_models import at, optimum, random_model

KINDS = {"D_z": {}, "integer y": {"D_z": False, "integer_y": True}, "both": {"integer_y": True}}
each_kind = pytest.mark.parametrize("kind", KINDS.values(), ids=KINDS)


@each_kind
@pytest.mark.parametrize("seed", range(8))
def test_the_extensive_form_matches_a_dense_one(kind, seed):
    arguments, scenarios = random_model(seed, **kind, complete=seed % 2, count=4)
    best = optimum(arguments, scenarios)
    solution = mlp.solve(mlp.Problem(**arguments), scenarios, method="extensive")
    assert solution.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert solution.objective == pytest.approx(best, abs=1e-5)
        assert mlp.evaluate(solution.problem, solution, scenarios).mean == pytest.approx(
            best, abs=1e-5
        )


@each_kind
def test_the_form_in_memory_on_disk_and_in_blocks(kind, tmp_path):
    arguments, scenarios = random_model(3, **kind, count=5)
    problem, best = mlp.Problem(**arguments), pytest.approx(optimum(arguments, scenarios), rel=1e-4)
    form = mlp.extensive_form(problem, scenarios)
    assert form.objective(milp(**form.for_scipy()).x) == best
    mlp.write_extensive_form(problem, scenarios, tmp_path / "form.mps")
    highs = highspy.Highs()
    highs.silent()
    highs.readModel(str(tmp_path / "form.mps"))
    highs.run()
    assert highs.getObjectiveValue() == best
    for block in mlp.scenario_blocks(problem, scenarios, 2):
        assert block.D.toarray() == pytest.approx(
            block_diag(*(at(arguments, z)[1] for z in block.z))
        )


@each_kind
def test_plans_and_pickles_keep_them(kind, tmp_path):
    arguments, scenarios = random_model(7, **kind, count=3)
    solution = mlp.solve(mlp.Problem(**arguments), scenarios)
    solution.save(tmp_path / "plan.json")
    assert '"version": 2' in (tmp_path / "plan.json").read_text()
    for again in mlp.Solution.load(tmp_path / "plan.json"), pickle.loads(pickle.dumps(solution)):
        assert (again.problem.y_integrality == arguments["y_integrality"]).all()
        for j, matrix in enumerate(arguments["D_z"]):
            assert (
                (again.problem.D_z[j].toarray() == matrix).all()
                if matrix.any()
                else j not in again.problem.D_z
            )
        assert again.rule(scenarios.z) == pytest.approx(solution.rule(scenarios.z))


def order_up(**more):
    """Stock x at 1, and buy what is missing at 3."""
    names = {"y_names": ["late"], "z_names": ["demand", "yield"], "row_names": ["cover"]}
    return mlp.Problem([1], [3], [[1]], [[1]], b_z=[[1, 0]], sense=">=", **names, **more)


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"D_z": {1: [[1]]}}, "coefficient of 'late' in 'cover' depend on 'yield'"),
        ({"y_integrality": [1]}, "second-stage 'late' an integer"),
    ],
)
def test_the_robust_model_refuses_them_and_names_the_classical_one(more, words):
    problem, moments = order_up(**more), mlp.Moments([0, 0], [4, 1], [2, 0.5])
    calls = [
        *(lambda rule=rule: mlp.solve(problem, moments, rule=rule) for rule in mlp.solving.RULES),
        lambda: mlp.conic_form(problem, moments),
        lambda: mlp.solve_batch(problem, lower=[0, 0], upper=[4, 1], mean=[[2, 0.5], [1, 0.5]]),
    ]
    for call in calls:
        with pytest.raises(mlp.InputError, match=words + r"\. Use the classical model"):
            call()
    history = [[1.5, 0.0], [2.5, 1.0], [4.0, 0.5]]
    with pytest.raises(mlp.InputError, match=r"Pass solution\.x"):
        mlp.evaluate(problem, mlp.solve(order_up(), moments), history)
    comparison = mlp.compare(problem, history)
    assert "does not apply" in comparison.decisions["robust"].note
    best = mlp.solve(problem, mlp.Scenarios(history)).objective
    # With foresight, x is the demand.
    assert comparison.perfect_information_value.value == pytest.approx(best - 8 / 3)


def test_a_conic_solver_refuses_integer_y():
    with pytest.raises(mlp.InputError, match="'late' an integer"):
        mlp.solve(order_up(y_integrality=1), mlp.Scenarios([[1, 1]]), solver="clarabel")


@pytest.mark.parametrize(
    ("more", "words"),
    [
        ({"D_z": [[[1]]]}, "D_z has 1 matrices, but needs 2"),
        ({"D_z": {2: [[1]]}}, "D_z has the key 2"),
        ({"D_z": {0: [[1, 2], [3, 4]]}}, r"D_z\[0\] has shape"),
        ({"D_z": {0: [[np.nan]]}}, "finite"),
        ({"y_integrality": [2]}, "y_integrality.*is 2"),
        ({"y_integrality": [1, 0]}, "y_integrality"),
    ],
)
def test_bad_declarations(more, words):
    with pytest.raises(mlp.InputError, match=words):
        order_up(**more)


@each_kind
def test_the_worst_case_and_cvar_keep_them(kind):
    arguments, scenarios = random_model(2, **kind, binary_x=True, count=4)
    problem, n = mlp.Problem(**arguments), len(arguments["c"])
    equal = mlp.Scenarios(scenarios.z)
    costs = np.sort(
        [
            [optimum(arguments, mlp.Scenarios([z]), np.array(x, float)) for z in equal.z]
            for x in np.ndindex(*[2] * n)
        ]
    )
    for risk, tail in (mlp.WorstCase(), 1), (mlp.CVaR(0.5), 2):
        best = costs[:, -tail:].mean(axis=1).min()
        assert mlp.solve(problem, equal, risk=risk).objective == pytest.approx(best, abs=1e-5)


def test_a_diagnosis_names_the_scenario():
    history = mlp.Scenarios([[2, 0.0], [3, -1.0], [4, 1.0]])
    lost = mlp.solve(order_up(D_z={1: [[1]]}, x_bounds=(0, 1)), history)
    assert (lost.status, lost.diagnosis.z) == ("infeasible", ({"demand": 3, "yield": -1},))
    assert "yield = -1" in lost.message
    even = mlp.Problem([1], [1], D=[[2]], b_z=[[1]], y_integrality=1)
    odd = mlp.solve(even, mlp.Scenarios([[2], [3], [4]]))
    assert (odd.status, odd.diagnosis.z) == ("infeasible", ({"z[0]": 3},))


def test_stand_ins_for_infinity_move_no_random_or_whole_y():
    history = mlp.Scenarios([[1.0], [2.0]])
    common = {"c": [1], "d": [1, 2], "A": [[0], [1]], "D": np.eye(2), "b_z": [[0], [1]]}
    common |= {"b": [1e7 + 0.5, 0], "sense": ">=", "offset": -1e7}
    assert mlp.solve(
        mlp.Problem(**common, y_integrality=[1, 0]), history
    ).objective == pytest.approx(3)
    random = mlp.solve(mlp.Problem(**common, D_z=[[[1, 0], [0, 0]]]), history)
    assert random.objective == pytest.approx((1e7 + 0.5) * (1 / 2 + 1 / 3) / 2 + 2 - 1e7)
