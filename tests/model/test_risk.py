import numpy as np
import pytest

import momentlp as mlp
from momentlp.model.risk import risk_of, value_at_risk
from support.newsvendor import newsvendor


@pytest.mark.parametrize("level", [0, 1, 95, -0.1, np.nan, "0.9", True, None, [0.9]])
def test_a_level_outside_0_and_1_is_refused_with_the_cure(level):
    with pytest.raises(mlp.InputError, match=r"such as 0\.95.*WorstCase"):
        mlp.CVaR(level)


@pytest.mark.parametrize("weight", [-0.1, 1.5, np.nan, None])
def test_a_weight_is_a_share(weight):
    with pytest.raises(mlp.InputError, match="weight of CVaR"):
        mlp.CVaR(0.9, weight)


@pytest.mark.parametrize("risk", [0.95, "cvar", mlp.WorstCase])
def test_a_risk_must_be_one_of_ours(risk):
    with pytest.raises(mlp.InputError, match=r"pass momentlp\.CVaR"):
        mlp.solve(newsvendor(), mlp.Scenarios([1, 2]), risk=risk)


def test_the_tail_may_split_an_outcome():
    costs, shares = np.array([5.0, 1, 99, 9]), np.array([0.3, 0.6, 0, 0.1])
    assert risk_of(mlp.CVaR(0.8), costs, shares) == pytest.approx(7)
    assert risk_of(mlp.CVaR(0.8, 0.25), costs, shares) == pytest.approx(0.75 * 3 + 0.25 * 7)
    assert risk_of(mlp.WorstCase(), costs, shares) == 9
    levels = 0.6, 0.61, 0.9, 0.91
    assert [value_at_risk(mlp.CVaR(level), costs, shares) for level in levels] == [1, 5, 5, 9]


@pytest.mark.parametrize("risk", [mlp.CVaR(0.9, 0.5), mlp.WorstCase()])
def test_a_plan_keeps_its_risk_and_is_version_2(risk, tmp_path):
    path = tmp_path / "plan.json"
    mlp.solve(newsvendor(), mlp.Moments(0, 9, 4, std=1), risk=risk).save(path)
    assert mlp.Solution.load(path).risk == risk
    assert '"version": 2' in path.read_text()
