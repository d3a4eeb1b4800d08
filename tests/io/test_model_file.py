from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import momentlp as mlp
from momentlp.io.model_file import read_model

STEEL = Path(__file__).parents[2] / "examples" / "steel"
PLAN, HOURS = STEEL / "plan.lp", STEEL / "hours.csv"
PROFIT = 8467 / 9
BOX = {"molding": [21, 25], "assembly": [8, 10]}


def steel(history=None, **options):
    return read_model(PLAN, history, **{"first_stage": "steel"} | options)


def test_the_steel_files_are_the_papers_example():
    problem, moments, distribution = steel(HOURS)
    assert problem.z_names == ("molding", "assembly")
    frame = pd.read_csv(HOURS)[["molding", "assembly"]]
    assert np.array_equal(distribution.z, frame)
    assert moments.second_moment == pytest.approx((frame**2).mean().to_numpy())
    solution = mlp.solve(problem, moments)
    assert (solution.objective, *solution.x) == pytest.approx((PROFIT, 31.5))


def test_a_frame_with_its_columns_reversed_gives_the_same_model():
    model = steel(pd.read_csv(HOURS).iloc[:, ::-1])
    assert np.array_equal(model.distribution.z, steel(HOURS).distribution.z)


def test_widen_moves_the_bounds_alone():
    moments = steel(BOX, widen=0.25).moments
    assert np.array_equal([moments.lower, moments.upper], [[20, 7.5], [26, 10.5]])
    assert np.array_equal([moments.mean, moments.std], [[23, 9], [2, 1]])
    with pytest.raises(mlp.InputError, match="widen"):
        steel(BOX, widen=-1)


def test_an_empty_cell_hides_no_other_number_of_its_row():
    with pytest.warns(mlp.InputWarning, match="1 empty cell"):
        model = steel({"molding": [21, 25, 30], "assembly": [8, 10, None]})
    assert np.array_equal([model.moments.upper, model.moments.mean], [[30, 10], [76 / 3, 9]])
    assert len(model.distribution) == 2


def test_only_the_first_few_unused_columns_get_a_warning_each():
    with pytest.warns(mlp.InputWarning) as caught:
        steel({"molding": [21], **{name: [1] for name in "abcdefg"}})
    assert len(caught) == 6 and "are unused: 'f', 'g'" in str(caught[-1].message)


def test_with_no_complete_row_there_are_moments_but_no_scenarios():
    with pytest.warns(mlp.InputWarning, match="2 empty cells"):
        model = steel({"molding": [21, None], "assembly": [None, 10]})
    assert model.moments.mean.tolist() == [21, 10] and model.distribution is None


@pytest.mark.parametrize(
    ("heading", "values", "change"),
    [
        ("Steel in steel_used", [-0.8, -1], lambda lp, z: lp["A_ub"].__setitem__((2, 0), z)),
        ("cost of pliers", [60, 140], lambda lp, z: lp["c"].__setitem__(2, -z)),
        ("upper bound of wrenches", [5, 30], lambda lp, z: lp["bounds"].__setitem__((1, 1), z)),
    ],
)
def test_each_spelling_replaces_its_own_number(heading, values, change):
    for value in values:
        lp = {
            "c": np.array([58.0, -130, -100]),
            "A_ub": np.array([[0, 1, 1], [0, 0.3, 0.5], [-1, 1.5, 1]]),
            "b_ub": [23, 9, 0],
            "bounds": np.array([[0, np.inf]] * 3),
        }
        change(lp, value)
        problem, _, distribution = steel({heading: [value]})
        assert mlp.solve(problem, distribution).objective == pytest.approx(-linprog(**lp).fun)


@pytest.mark.parametrize(
    ("history", "warning"),
    [
        ({"molding": [21], "asembly": [8]}, "'asembly' is not a row.*Did you mean 'assembly'"),
        ({"molding": [21], "steel_used:steel": [-1]}, "spelt 'steel in steel_used'"),
        ({"steel in steel_used": [0.9, 1]}, "other sign"),
        ({"steel_used": [0.85, 0.95]}, "coefficient -1.*head the column 'steel in steel_used'"),
        ({"assembly": [0.45, 0.6]}, "right-hand side 9.*'pliers in assembly'"),
        ({"asembly": [8, 9, 10], "molding": [21, 22, 25]}, "Did you mean 'assembly'"),
        ({"molding": [21], "cost of stel": [5]}, "Did you mean 'steel'"),
        ({"molding": [21], "steel in asembly": [5]}, "Did you mean 'assembly'"),
        ({"steel in molding": [0.1]}, "has no term"),
    ],
)
def test_a_likely_slip_gets_a_warning(history, warning):
    with pytest.warns(mlp.InputWarning, match=warning):
        steel(history)


@pytest.mark.parametrize(
    ("history", "options", "message"),
    [
        (BOX, {"first_stage": "stel"}, "Did you mean 'steel'"),
        (BOX, {"first_stage": []}, "first_stage="),
        (BOX, {"first_stage": 3}, "names or globs"),
        (BOX, {"first_stage": "*"}, "Every variable"),
        (BOX, {"moments": BOX}, "either"),
        ({"moulding": [1]}, {}, "Did you mean 'molding'"),
    ],
)
def test_bad_input_is_refused_by_name(history, options, message):
    with pytest.raises(mlp.InputError, match=message):
        steel(history, **options)


@pytest.mark.parametrize(
    ("first_stage", "expected"),
    [
        ("buy(*", ("buy(1,2)", "buy(2,2)")),
        ("buy(1,2), OPEN_?", ("buy(1,2)", "open_a", "open_b")),
        (["open_[b-c]", "buy(2,2)"], ("buy(2,2)", "open_b")),
    ],
)
def test_names_and_globs_choose_the_first_stage(tmp_path, first_stage, expected):
    terms = "buy(1,2) + buy(2,2) + open_a + open_b + late"
    (tmp_path / "m.lp").write_text(f"min\n {terms}\nst\n need: {terms} >= 1\nend\n")
    model = read_model(tmp_path / "m.lp", {"need": [1, 2]}, first_stage=first_stage)
    assert model.problem.x_names == expected


def read_moments(tmp_path, text):
    (tmp_path / "m.csv").write_text(text)
    moments = steel(moments=tmp_path / "m.csv").moments
    return np.array([moments.lower, moments.upper, moments.mean, moments.variance]).T.tolist()


@pytest.mark.parametrize(
    "text",
    [
        "name,lower,upper,mean,std\nmolding,21,25,23,1\nassembly,8,10,9,0.5",
        "Hours\n\nRow;Min;Max;Average;Variance\nMolding ;21;25;23;1\nASSEMBLY;8;10;9;0,25",
        ",mean,second moment,min,max\nmolding,23,530,21,25\nassembly,9,81.25,8,10",
        "name,lower,upper,mean,std,variance\nmolding,21,25,23,1,\nassembly,8,10,9,0.5,0.25",
        ",molding,assembly\nmin,21,8\nmax,25,10\nmean,23,9\nstd,1,0.5",
    ],
)
def test_moments_tables(tmp_path, text):
    assert read_moments(tmp_path, text) == [[21, 25, 23, 1], [8, 10, 9, 0.25]]


def test_an_empty_bound_or_spread_is_no_limit(tmp_path):
    with pytest.warns(mlp.InputWarning, match="1 empty cell"):
        found = read_moments(tmp_path, "name,lower,upper,mean,std\nmolding,-inf,,23,")
    assert found == [[-np.inf, np.inf, 23, np.inf]]


@pytest.mark.parametrize("total", ["Total,29,35,32,", "Grand total:,,,32,", ",29,35,32,1.5"])
def test_a_total_under_moments_is_left_out(tmp_path, total):
    text = f"name,lower,upper,mean,std\nmolding,21,25,23,1\nassembly,8,10,9,0.5\n{total}"
    with pytest.warns(mlp.InputWarning, match="line 4: left out as a summary"):
        assert read_moments(tmp_path, text) == [[21, 25, 23, 1], [8, 10, 9, 0.25]]


def test_a_row_of_the_model_may_be_called_total(tmp_path):
    (tmp_path / "m.lp").write_text(PLAN.read_text().replace("assembly", "total"))
    table = {"name": ["molding", "Total"], "lower": [21, 8], "upper": [25, 10], "mean": [23, 9]}
    model = read_model(tmp_path / "m.lp", moments=table, first_stage="steel")
    assert model.moments.names == ("molding", "total")


def test_moments_with_no_columns_of_bounds(tmp_path):
    with pytest.warns(mlp.InputWarning, match="there are no (lower|upper) bounds"):
        found = read_moments(tmp_path, "name,mean,std\nmolding,23,2")
    assert found == [[-np.inf, np.inf, 23, 4]]


def test_moments_from_a_frames_index():
    frame = pd.DataFrame(BOX).agg(["min", "max", "mean"]).T
    problem, moments, distribution = steel(moments=frame)
    assert distribution is None
    assert mlp.solve(problem, moments).objective == pytest.approx(PROFIT)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("name,lower,upper,mean\nmoulding,21,25,23", "line 2: 'moulding'.*Did you mean 'molding'"),
        ("name,lower,upper,mean\nmolding,21,25,23\nMolding,1,3,2", "also on line 2"),
        ("name,lower,upper,mean\nmolding,21,25,", "needs a mean"),
        ("name,lower,upper,mean\nmolding,21,25,26", "'molding'.*outside its support"),
        ("name,lower,uper,mean\nmolding,21,25,23", "no column 'upper'. Is 'uper' misspelt"),
        ("name,lower,upper,mean,std,var\nmolding,21,25,23,2,2", "two variances"),
        ("lower,upper,mean\n21,25,23", "no column 'name'"),
    ],
)
def test_bad_moments_tables(tmp_path, text, message):
    with pytest.raises(mlp.InputError, match=message):
        read_moments(tmp_path, text)
