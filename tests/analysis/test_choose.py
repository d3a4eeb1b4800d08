import math
from contextlib import nullcontext

import numpy as np
import pytest

import momentlp as mlp
from momentlp.analysis import choice as choosing
from momentlp.analysis.cross_validation import Judge, split
from momentlp.model.status import Status

DEMAND = np.array([96.0, 71, 130, 104, 88, 119, 150, 62, 109, 83, 125])
# Each unit costs 1 now, and 2.7 if it has to be bought later.
SHORTAGE = mlp.Problem(c=[1], d=[2.7], A=[[1]], D=[[1]], b_z=[[1]], sense=">=")
# Nothing can be bought later.
CAPACITY = mlp.Problem(c=[1], d=[0], A=[[1]], D=[[-1]], b_z=[[1]])


def by_name(choice):
    return {one.name: one for one in choice.candidates}


def held_out_cost(fitted, row, weights, radius):
    """The best order is a quantile, and the worst demand in a ball is the highest."""
    z, weights = DEMAND[fitted], weights[fitted] / weights[fitted].sum()
    z = z + radius * (weights @ (z - weights @ z) ** 2) ** 0.5
    x = min(z, key=lambda x: x + 2.7 * weights @ np.maximum(z - x, 0))
    return x + 2.7 * max(DEMAND[row] - x, 0)


@pytest.mark.parametrize("rolling", [False, True])
@pytest.mark.parametrize(
    "weights", [np.ones(11), np.array([1.0, 4.3, 2, 0, 3, 1, 7, 2, 1, 5, 3.1])]
)
def test_held_out_costs_agree_with_a_closed_form(rolling, weights):
    history = mlp.Scenarios(DEMAND, weights / weights.sum())
    choice = mlp.choose(SHORTAGE, history, folds=99, rolling=rolling)
    rows = np.flatnonzero(weights)
    held_out = rows[5:] if rolling else rows
    for one in choice.candidates[:2]:
        costs = [
            held_out_cost(rows[rows < row if rolling else rows != row], row, weights, one.radius)
            for row in held_out
        ]
        assert one.cost == pytest.approx(np.average(costs, weights=weights[held_out]), rel=1e-3)
        assert one.infeasible == 0


def test_a_hard_limit_gets_the_smallest_ball_that_covers_it():
    choice = mlp.choose(CAPACITY, DEMAND, folds=11)
    shares = [one.infeasible for one in choice.candidates]
    assert shares == pytest.approx([1 / 11, 1 / 11, 1 / 11, 1 / 11, 0, 1 / 11])
    assert choice.winner.radius == choice.solution.uncertainty.radius == 1.2
    assert choice.solution.x == pytest.approx([150 + 1.2 * DEMAND.std()])
    assert "chosen" in repr(choice).splitlines()[5]


@pytest.mark.parametrize(
    ("weights", "radius"), [([1] * 4, 0.25), ([1] * 100, 0.05), ([1] * 4 + [1e-6] * 96, 0.25)]
)
def test_the_radii_shrink_with_the_rows_that_count(weights, radius):
    history = mlp.Scenarios(np.arange(len(weights)), np.divide(weights, sum(weights)))
    radii = [model.radius for model in choosing.models_for(SHORTAGE, history)]
    assert radii == [0, radius, 2 * radius, 4 * radius, 8 * radius, None]


def test_a_tie_goes_to_the_smallest_ball():
    choice = mlp.choose(SHORTAGE, DEMAND)
    classical = choice.candidates[0]
    assert abs(classical.worse_by) < classical.standard_error
    assert choice.winner.radius == 0.15
    assert choice.solution.x == pytest.approx(np.sort(DEMAND)[6] + 0.15 * DEMAND.std())


def test_the_classical_model_wins_where_a_ball_is_clearly_dearer():
    # Most days need exactly 100, so any more is nearly always wasted.
    choice = mlp.choose(SHORTAGE, np.r_[np.full(30, 100.0), 40, 160])
    assert (choice.winner.name, choice.solution.x) == ("classical", pytest.approx([100]))
    assert choice.candidates[1].worse_by > choice.candidates[1].standard_error


def test_a_ball_that_leaves_the_plan_unchanged_reads_as_classical():
    capped = mlp.Problem(c=[1], d=[2.7], A=[[1]], D=[[1]], b_z=[[1]], sense=">=", x_bounds=(0, 50))
    choice = mlp.choose(capped, DEMAND)
    assert choice.winner.name == "classical"
    assert choice.solution.objective == pytest.approx(50 + 2.7 * (DEMAND.mean() - 50))
    assert "the classical plan" in choice.candidates[1].note


def test_a_winner_with_no_plan_for_all_rows_gives_way():
    capped = mlp.Problem(c=[1], d=[0], A=[[1]], D=[[-1]], b_z=[[1]], x_bounds=(0, 159.5))
    choice = mlp.choose(capped, np.r_[DEMAND[:10], 151], rolling=True)
    assert (choice.winner.name, choice.solution.status) == ("Wasserstein 0.15", "optimal")
    choice = mlp.choose(capped, np.r_[DEMAND[:10], 157], rolling=True)
    assert "'infeasible' on all rows" in by_name(choice)["Wasserstein 0.3"].note
    assert (choice.winner.name, choice.solution.status) == ("classical", "optimal")


def test_a_gain_with_a_risk_mirrors_its_cost():
    risk = mlp.CVaR(0.7, 0.5)
    gain = mlp.Problem(
        c=[-1], d=[-2.7], A=[[1]], D=[[1]], b_z=[[1]], sense=">=", maximize=True, offset=500
    )
    costs, gains = (mlp.choose(problem, DEMAND, risk=risk) for problem in (SHORTAGE, gain))
    assert gains.solution.risk == risk
    for ours, theirs in zip(costs.candidates, gains.candidates, strict=True):
        assert (500 - ours.cost, ours.worse_by) == pytest.approx((theirs.cost, theirs.worse_by))
    assert costs.winner.cost > mlp.choose(SHORTAGE, DEMAND).winner.cost + 5


def test_the_first_within_a_standard_error_wins():
    judge, base = Judge(np.ones(4), None), np.array([10.0, 500, 90, 40])
    noisy, steady = base + np.array([-9, 6, -7, 5]), base - np.array([1, 1.2, 0.8, 1])
    assert judge.difference(noisy, base) == pytest.approx((-1.25, np.std(noisy - base, ddof=1) / 2))
    assert judge.winner({"simple": base, "other": noisy}) == "simple"
    assert judge.winner({"simple": base, "other": steady}) == "other"
    assert judge.winner({"simple": np.r_[0, 0, 0, math.inf], "other": base}) == "other"


def test_threads_change_nothing_and_the_frame_has_each_candidate():
    pytest.importorskip("pandas")
    one, two = (mlp.choose(SHORTAGE, DEMAND, threads=n, seed=3).to_frame() for n in (1, 2))
    assert one.equals(two)
    assert one.chosen.sum() == 1
    assert one.cost["classical"] != mlp.choose(SHORTAGE, DEMAND).candidates[0].cost


def test_integer_recourse_leaves_the_classical_model_and_says_why():
    problem = mlp.Problem(
        c=[1], d=[27], A=[[1]], D=[[10]], b_z=[[1]], sense=">=", y_integrality=1, x_bounds=(0, 200)
    )
    choice = mlp.choose(problem, DEMAND[:4], folds=2)
    assert choice.winner.name == "classical"
    assert math.isfinite(choice.winner.cost)
    assert ["does not apply" in one.note for one in choice.candidates] == [False, True, True]


def test_an_infeasible_history_gets_its_diagnosis():
    capped = mlp.Problem(c=[1], d=[0], A=[[1]], D=[[-1]], b_z=[[1]], x_bounds=(0, 140))
    choice = mlp.choose(capped, DEMAND)
    assert choice.solution.status == "infeasible"
    assert choice.solution.diagnosis is not None
    assert "infeasible" in repr(choice)


def test_when_the_time_is_up_the_classical_plan_stands(monkeypatch):
    monkeypatch.setattr(choosing, "_TRIALS_SHARE", 0)
    choice = mlp.choose(SHORTAGE, DEMAND)
    assert (choice.winner.name, choice.solution.status) == ("classical", Status.OPTIMAL)
    assert "longer time_limit" in choice.winner.note


def test_a_fold_with_no_plan_in_its_share_gets_the_rest_of_the_time(monkeypatch):
    unhurried = mlp.choose(SHORTAGE, DEMAND).candidates
    monkeypatch.setattr(choosing, "_TRIAL_SHARE", 0)
    assert mlp.choose(SHORTAGE, DEMAND).candidates[0] == unhurried[0]


def test_progress_names_the_model_at_work(monkeypatch):
    renders, seen, original = [], [], choosing.cross_validate
    monkeypatch.setattr(choosing, "showing", lambda _, render: nullcontext(renders.append(render)))
    monkeypatch.setattr(
        choosing, "cross_validate", lambda *a: seen.append(renders[0]()) or original(*a)
    )
    mlp.choose(SHORTAGE, DEMAND, folds=2)
    assert seen[1].startswith("cross-validating Wasserstein 0.15 (2 of 6)")


def test_rolling_folds_never_see_the_future():
    parts = split(mlp.Scenarios(np.arange(20.0)), 4, True, 0)
    assert [part.fitted.tolist() for part in parts] == [list(range(n)) for n in (10, 13, 16, 18)]
    assert np.concatenate([part.held_out for part in parts]).tolist() == list(range(10, 20))


@pytest.mark.parametrize(
    ("given", "cure"),
    [
        ({"history": DEMAND[:2]}, "3 rows or more"),
        ({"history": mlp.Independent([DEMAND])}, "table of observations"),
        ({"history": mlp.Moments(0, 2, 1)}, "Scenarios"),
        ({"folds": 1}, "folds"),
        ({"rolling": "yes"}, "True or False"),
        ({"risk": 0.95}, "CVaR"),
        ({"time_limit": -1}, "seconds"),
        ({"problem": SHORTAGE.with_sees([[False]])}, r"with_sees\(None\)"),
    ],
)
def test_bad_input_gets_the_cure(given, cure):
    with pytest.raises(mlp.InputError, match=cure):
        mlp.choose(**{"problem": SHORTAGE, "history": DEMAND} | given)
