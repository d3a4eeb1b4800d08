import pytest

from momentlp import InputError, InputWarning, Problem, read_history

pytestmark = pytest.mark.filterwarnings("error::momentlp.InputWarning")

TABLE = "case,{},molding,assembly\ngood,{},25,10\nbad,{},21,8\naverage,{},22,9\n"
LONG = "case,name,value,prob\na,molding,25,{}\na,assembly,10,{}\nb,molding,21,{}\nb,assembly,8,{}\n"


@pytest.mark.parametrize(
    "cells",
    [
        ("probability", 0.2, 0.3, 0.5),
        ("Prob.", "20%", "30%", "50%"),
        ("Probability (%)", 20, 30, 50),
        ("prob", "1/5", "3/10", "1/2"),
    ],
)
def test_probabilities_are_used_without_being_asked_for(scenarios, cells):
    assert scenarios(TABLE.format(*cells)).probabilities == pytest.approx([0.2, 0.3, 0.5])


@pytest.mark.parametrize(
    "content",
    [
        LONG.format(0.25, 0.25, 0.75, 0.75),
        LONG.format(0.25, "", "", 0.75),
        ",s1,s2\nprobability,0.25,0.75\nmolding,25,21\nassembly,10,8\n",
        "prob,molding,assembly\n0.25,25,10\n0,99,99\n0.75,21,8\n",
    ],
)
def test_other_layouts_and_impossible_rows(scenarios, content):
    found = scenarios(content)
    assert (found.z.tolist(), found.probabilities.tolist()) == ([[25, 10], [21, 8]], [0.25, 0.75])


@pytest.mark.parametrize(
    ("content", "options", "warning", "expected"),
    [
        (TABLE.format("prob", 0.33, 0.33, 0.33), {}, "add up to 0.99", [1 / 3] * 3),
        (TABLE.format("prob", 0.2, 0.3, 0.5) + "Total,1,,\n", {}, "as a total", [0.2, 0.3, 0.5]),
        (TABLE.format("prob", 0.2, 0.3, 0.5).replace("22", ""), {}, "empty cell", [0.4, 0.6]),
        (TABLE.format("n", 1, 3, 4), {"weights": "N"}, "summary", [0.25, 0.75]),
        (TABLE.format("prob", 1, 3, 4), {"weights": False, "totals": False}, "unused", [1 / 3] * 3),
    ],
)
def test_what_changes_the_weights_is_reported(scenarios, content, options, warning, expected):
    with pytest.warns(InputWarning, match=warning):
        assert scenarios(content, **options).probabilities == pytest.approx(expected)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (TABLE.format("prob", 0.2, 0.3, 0.4), {}, "add up to 0.9, not to 1.*weights=False"),
        (TABLE.format("prob", -0.2, 0.7, 0.5), {}, "line 2, column 'prob': the weight is -0.2"),
        (TABLE.format("prob", "", 0.5, 0.5), {}, "line 2, column 'prob': the weight is missing"),
        (TABLE.format("prob", "half", 0.5, 0.5), {}, "'half' is not a number"),
        (TABLE.format("days", 0, 0, 0), {"weights": "days"}, "every weight in 'days' is 0"),
        (TABLE.format("days", 1, 2, 4), {"weights": "day"}, "Did you mean 'days'"),
        (TABLE.format("days", 1, 2, 4), {"weights": [1, 2, 4]}, "the name of a column"),
        ("molding,prob,assembly,prob\n21,1,8,1\n", {}, "several columns of probabilities"),
        (LONG.format(0.25, 0.5, 0.75, 0.5), {}, "line 3: 'prob' differs"),
        (
            "name,value,prob\nmolding,1,.5\nmolding,2,.5\nassembly,3,.5\nassembly,4,.5\n",
            {},
            "which rows were observed together",
        ),
    ],
)
def test_bad_weights_are_refused(scenarios, content, options, message):
    with pytest.raises(InputError, match=message):
        scenarios(content, **{"totals": False} | options)


def test_a_z_of_the_model_may_be_called_prob():
    problem = Problem([1], [1], D=[[1]], b_z=[[1]], z_names=["prob"])
    assert read_history({"prob": [0.1, 0.9]}, problem).probabilities.tolist() == [0.5, 0.5]
