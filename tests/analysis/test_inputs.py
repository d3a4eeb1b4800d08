"""What saa, evaluate and compare take as a distribution."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import sparse, stats

import momentlp as mlp
from momentlp.examples import example_1
from support.newsvendor import cost_under_normal_demand, newsvendor, optimum_under_normal_demand

SMALL = {"samples": 200, "replications": 4, "evaluation_samples": 4000, "threads": 1}
FRAMES = [pd.DataFrame, pl.DataFrame]


class Demand:
    def rvs(self, n, random_state):
        return random_state.normal(100, 20, n)


class Table:
    def __array__(self, dtype=None, copy=None):
        return np.array([[21.0, 8], [25, 10]])


@pytest.mark.parametrize(
    ("b_z", "law"),
    [
        ([[1, 1]], stats.multivariate_normal([60, 40], [[100, 100], [100, 100]], True)),
        ([[1, 1]], stats.norm([60, 40], [12, 16])),
        ([[1]], stats.multivariate_normal(100, 400)),
        ([[1]], stats.norm(100, 20)),
        ([[1]], Demand()),
    ],
)
def test_anything_with_rvs_is_drawn_from(b_z, law, tmp_path):
    problem = newsvendor(b_z=b_z)  # The demand is normal(100, 20) in each case.
    result = mlp.evaluate(problem, [90], law)
    assert abs(result.mean - cost_under_normal_demand(90, 100, 20)) <= 2 * result.half_width < 3
    sampled = mlp.saa(problem, law, **SMALL)
    assert sampled.upper.value == pytest.approx(optimum_under_normal_demand(100, 20), rel=0.01)
    with ThreadPoolExecutor(2) as pool:
        assert mlp.saa(problem, law, executor=pool, **SMALL).upper == sampled.upper
    assert mlp.saa(problem, law, seed=1, **SMALL).upper != sampled.upper
    sampled.solution.save(tmp_path / "plan.json")
    assert mlp.Solution.load(tmp_path / "plan.json").x == sampled.x


def test_estimated_moments_give_no_exact_figure():
    problem = newsvendor(y_bounds=(None, None), x_bounds=(0, 10))
    plan = mlp.solve(problem, mlp.Moments(mean=[100], std=[20]))
    assert mlp.evaluate(problem, plan, stats.norm(100, 20)).exact
    assert not mlp.evaluate(problem, plan, Demand()).exact
    assert "estimated from draws" in str(mlp.compare(problem, Demand(), samples=20))


def test_a_joint_block_beside_a_marginal():
    joint = stats.multivariate_normal([0, 5], [[1, -0.9], [-0.9, 1]])
    z = mlp.Independent([joint, stats.uniform(), joint]).sample(4000, 0).z
    expected = np.eye(5)
    expected[[0, 1, 3, 4], [1, 0, 4, 3]] = -0.9
    assert np.corrcoef(z.T) == pytest.approx(expected, abs=0.06)
    assert mlp.Independent([joint]).sample(1).z.shape == (1, 2)


@pytest.mark.parametrize(
    ("rvs", "message"),
    [
        (lambda size, random_state: np.ones((2, size)), "a row of z for each draw"),
        (lambda size, random_state: np.ones((size, 3)), "describes 3 z"),
        (lambda size, random_state: np.full((size, 2), np.nan), "finite"),
        (lambda random_state: 1.0, "frozen distribution"),
        (lambda n, rng: pd.DataFrame({"assembly": [8] * n, "molding": 21}), "position"),
    ],
)
def test_bad_draws_are_named(rvs, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.evaluate(example_1().problem, [30], type("Law", (), {"rvs": staticmethod(rvs)})())


def test_an_rvs_without_a_seed_works_with_a_warning():
    law = type("Law", (), {"rvs": lambda self, size: np.full(size, 100.0)})()
    with pytest.warns(mlp.InputWarning, match="no random_state"):
        assert mlp.evaluate(newsvendor(), [100], law).mean == pytest.approx(100)


@pytest.mark.parametrize(
    "table",
    [
        *(frame({"a": [21, 25], "b": [8, 10]}) for frame in FRAMES),
        *(frame({"molding": [21, 25], "b": [8, 10], "Prob %": [30, 70]}) for frame in FRAMES),
        pd.DataFrame([[21, 8], [25, 10]], columns=[7, 3]),
        sparse.dok_array([[21, 8], [25, 10]]),
        Table(),
        pd.Series([90, 120], index=["Mon", "Tue"], name="sales"),
        pd.Series([90], index=["Mon"]),
        pl.Series("sales", [90, 120]),
    ],
)
@pytest.mark.filterwarnings("ignore:.*read by position")
def test_a_table_that_solves_is_evaluated_and_compared(table):
    scenarios = mlp.Scenarios(table)
    problem = example_1().problem if scenarios.z.shape[1] == 2 else newsvendor(z_names=["demand"])
    plan = mlp.solve(problem, scenarios)
    assert mlp.evaluate(problem, plan, table).mean == pytest.approx(plan.objective)
    classical = mlp.compare(problem, table).decisions["classical"]
    assert classical.evaluation.mean == pytest.approx(plan.objective)


def test_other_headings_get_a_warning():
    with pytest.warns(mlp.InputWarning, match="no column 'demand'"):
        mlp.evaluate(newsvendor(z_names=["demand"]), [90], pd.DataFrame({"sales": [1, 2]}))


@pytest.mark.parametrize("frame", FRAMES)
def test_a_column_of_probabilities_weights_the_rows(frame):
    columns = {"probability": [0.25, 0.75], "demand": [80, 120]}
    table, problem = frame(columns), newsvendor(z_names=["demand"])
    for known in (
        mlp.Scenarios(table),
        mlp.Scenarios(table, table["probability"]),
        mlp.Scenarios(frame({"demand": [80, 120], "days": [1, 3]}), "days"),
        mlp.Independent([table]),
    ):
        assert known.moments().mean.tolist() == [110]
    assert mlp.Moments.from_samples(table).mean.tolist() == [110]
    expected = mlp.evaluate(problem, [90], [80, 120, 120, 120]).mean
    for history in (table, columns, frame(columns | {"day": ["Mon", "Tue"]})):
        assert mlp.evaluate(problem, [90], history).mean == pytest.approx(expected)
    assert mlp.evaluate(newsvendor(), [90], table).mean == pytest.approx(expected)


def test_a_z_may_be_called_prob():
    table = pd.DataFrame({"prob": [0.25, 0.75]})
    assert mlp.Scenarios(table, names=["prob"]).probabilities.tolist() == [0.5, 0.5]
    assert mlp.evaluate(newsvendor(z_names=["prob"]), [0], table).mean == pytest.approx(2)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"prob": [0.5, 0.2]}, "add up to 0.7"),
        ({"prob": [1.5, -0.5]}, "0 or more"),
        ({"prob": [1, None]}, "finite"),
        ({"prob": [0.5, 0.5], "probability": [0.5, 0.5]}, "keep one"),
    ],
)
def test_bad_probabilities_are_refused(columns, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.Scenarios(pd.DataFrame({"demand": [1, 2], **columns}))


@pytest.mark.parametrize(("mean", "status"), [(20, "infeasible"), (60, "unsafe")])
def test_a_draw_without_recourse_is_named_with_its_row_and_the_cure(mean, status):
    names = {"z_names": ["demand"], "row_names": ["stock", "market"]}
    rows = {"A": [[-1], [0]], "D": [[1], [1]], "b": [0, 0], "b_z": [[0], [1]], "sense": "<="}
    problem = mlp.Problem(c=[1], d=[-3], **rows, **names)
    result = mlp.saa(problem, stats.norm(mean, 20), samples=20, replications=2)
    assert (result.status, result.solution.diagnosis.rows) == (status, ("market",))
    (draw,) = result.solution.diagnosis.z
    assert draw["demand"] < 0
    for part in ("'market'", f"demand = {draw['demand']:.8g}", "truncnorm"):
        assert part in result.message
    cured = stats.truncnorm(-mean / 20, np.inf, mean, 20)
    assert mlp.saa(problem, cured, samples=20, replications=2).status == "feasible"
