import numpy as np
import pytest
from scipy import stats

import momentlp as mlp
from momentlp.runtime.control import Control
from support.engine import solved
from support.recourse_models import enumerated_recourse, optimum, random_model


def assert_solves(arguments, scenarios, best):
    solution = solved(mlp.Problem(**arguments), scenarios, alone="lshaped")
    assert solution.status == ("infeasible" if best is None else "optimal")
    if best is not None:
        assert solution.objective == pytest.approx(best, abs=1e-5)
        assert optimum(arguments, scenarios, solution.x) == pytest.approx(best, abs=1e-5)


@pytest.mark.parametrize("seed", range(20))
def test_a_random_recourse_matrix_matches_the_dense_form(seed):
    count = 100 if seed < 3 else 12 if seed < 10 else 3
    arguments, scenarios = random_model(seed, complete=seed < 10, count=count)
    assert_solves(arguments, scenarios, optimum(arguments, scenarios))


@pytest.mark.parametrize("seed", range(10))
def test_mixed_integer_recourse_matches_the_dense_form(seed):
    arguments, scenarios = random_model(seed, D_z=seed % 2, integer_y=True, binary_x=True, count=4)
    assert_solves(arguments, scenarios, optimum(arguments, scenarios))


@pytest.mark.parametrize("seed", range(20))
def test_integer_recourse_matches_enumeration(seed):
    options = {"integer_y": True, "binary_x": True, "complete": False, "count": 3}
    arguments, scenarios = random_model(seed, D_z=seed % 2, **options)
    arguments["y_integrality"][:] = True
    values = [
        arguments["c"] @ x + arguments["offset"] + scenarios.probabilities @ second
        for x in np.ndindex(*[2] * len(arguments["c"]))
        for second in [[enumerated_recourse(arguments, x, z) for z in scenarios.z]]
        if not np.isnan(second).any()
    ]
    assert_solves(
        arguments, scenarios, (max if arguments["maximize"] else min)(values, default=None)
    )


def test_the_mean_scenario_need_not_be_feasible():
    # z y = 1, with z = -1 or 1, has a y in each scenario but none at the mean.
    problem = mlp.Problem([1], [0], D=[[0]], b=[1], D_z=[[[1]]], y_bounds=(-1, 1), x_bounds=(2, 3))
    assert solved(problem, mlp.Scenarios([[-1], [1]]), alone="lshaped").objective == 2


def test_a_random_matrix_can_make_the_problem_unbounded():
    # Each x sells 1 / z units at 1, which is 1.25 on average but 0.8 at the mean.
    sold = {"d": [-1], "A": [[-1]], "D": [[0]], "D_z": [[[1]]], "sense": "<="}
    history = mlp.Scenarios([[0.5], [2]])
    assert solved(mlp.Problem([1], **sold), history, alone="lshaped").status == "unbounded"
    assert solved(mlp.Problem([1.3], **sold), history, alone="lshaped").objective == 0
    assert mlp.solve(mlp.Problem([1], **sold), history).diagnosis.variables == ("x[0]", "y[0]")


def test_a_continuous_x_outside_the_second_stage_is_chosen_too():
    # Opening x0 saves trucks, but needs x1 >= 2.5 x0 at 1 each.
    problem = mlp.Problem(
        *([1, 1], [4], [[5, 0]], [[2]], 0, [[1]]),
        sense=">=",
        x_bounds=(0, [1, 9]),
        x_constraints=([[-2.5, 1]], 0, np.inf),
        integrality=[1, 0],
        y_integrality=1,
    )
    solution = solved(problem, mlp.Scenarios([[1], [6]]), alone="lshaped")
    assert (solution.objective, *solution.x) == pytest.approx((3.5 + 2, 1, 2.5))


def test_the_integer_method_needs_binary_x_and_auto_then_takes_the_extensive_form():
    arguments, scenarios = random_model(0, integer_y=True)
    problem = mlp.Problem(**arguments)
    with pytest.raises(mlp.InputError, match=r"'x\[\d\]' is not binary. Leave out method"):
        mlp.solve(problem, scenarios, method="lshaped")
    assert mlp.solve(problem, scenarios).method == "extensive"


def test_a_product_too_large_to_list_is_sent_to_saa():
    problem = mlp.Problem([1], [1], D=[[1]], D_z=np.ones((40, 1, 1)), b=[1])
    with pytest.raises(mlp.InputError, match="Use saa"):
        mlp.solve(problem, mlp.Independent([[0, 1]] * 40))


def test_saa_brackets_a_closed_form():
    # Stock x at 1, or order late at 1.5 with a yield uniform on [0.5, 1], so at 3 log 2 a unit.
    problem = mlp.Problem([1], [1.5], [[1]], [[0]], b_z=[[1, 0]], D_z={1: [[1]]}, sense=">=")
    known = mlp.Independent([stats.uniform(0, 1), stats.uniform(0.5, 0.5)])
    sampled = mlp.saa(problem, known, samples=200, replications=3, evaluation_samples=2000)
    short = 1 / (3 * np.log(2))
    assert sampled.x == pytest.approx(1 - short, abs=0.03)
    assert sampled.upper.value == pytest.approx(1 - short / 2, abs=0.01)


class Countdown(Control):
    """Its time is up after so many looks at the clock, which is the same on any machine."""

    def __init__(self, looks):
        super().__init__(time_limit=1000, threads=1)
        self._left = [looks]

    def expired(self):
        self._left[0] -= 1
        return self._left[0] < 0


def test_a_time_limit_gives_a_checked_plan_and_true_bounds():
    arguments, scenarios = random_model(8, D_z=False, integer_y=True, binary_x=True, count=10)
    problem, best, plans = mlp.Problem(**arguments), optimum(arguments, scenarios), 0
    for looks in range(15):
        solution = solved(problem, scenarios, alone="lshaped", control=Countdown(looks))
        assert solution.lower_bound - 1e-6 <= best <= solution.upper_bound + 1e-6
        if solution.x is not None:
            assert optimum(arguments, scenarios, solution.x) <= solution.objective + 1e-6
            plans += solution.status == "time_limit"
    assert plans


def test_integer_y_with_a_risk_goes_to_the_extensive_form():
    kinds = {"x_bounds": (0, 1), "integrality": [1], "y_integrality": [1]}
    problem = mlp.Problem([1], [3], [[1]], [[1]], b_z=[[1]], sense=">=", **kinds)
    demand, risk = mlp.Scenarios([[0.5], [2.5]] * 200), mlp.CVaR(0.5)
    with pytest.raises(mlp.InputError, match=r"takes no risk\. Leave out method"):
        mlp.solve(problem, demand, risk=risk, method="lshaped")
    plan = mlp.solve(problem, demand, risk=risk)
    assert (plan.status, plan.method, plan.objective) == ("optimal", "extensive", pytest.approx(7))
