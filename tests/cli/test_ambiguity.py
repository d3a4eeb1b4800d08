import math
from pathlib import Path

import pytest

import momentlp as mlp


def known_for(options, rows):
    box = rows.z.min(axis=0), rows.z.max(axis=0)
    return {
        "--support": mlp.Support(*box),
        "--budget 0": mlp.Scenarios([rows.z.mean(axis=0)]),
        "--budget 0.5 --rule exact": mlp.Support(*box, budget=0.5, center=rows.z.mean(axis=0)),
        "--radius 0": rows,
        "--radius 0.2": mlp.Wasserstein(rows, 0.2, lower=0),
        "--radius 0.2 --order inf": mlp.Wasserstein(rows, 0.2, order=math.inf),
        "--covariance --risk cvar:0.5": mlp.Moments.from_samples(rows, covariance=True),
    }[options]


@pytest.mark.parametrize(
    "options",
    [
        "--support",
        "--budget 0",
        "--budget 0.5 --rule exact",
        "--radius 0",
        "--radius 0.2",
        "--radius 0.2 --order inf",
        "--covariance --risk cvar:0.5",
    ],
)
def test_each_set_is_solved_saved_and_applied(run, options):
    done = run(f"solve STEEL {options} --json --out plan.json")
    assert done.code == 0
    assert options.split()[0][2:] in done.json["ambiguity"]
    run("solve STEEL --classical --out rows.json")
    plan, rows = mlp.Solution.load("plan.json"), mlp.Solution.load("rows.json").uncertainty
    pairs = [(plan.problem, known_for(options, rows)), (plan.problem, plan.uncertainty)]
    for again in mlp.solve_many(pairs, risk=plan.risk, rule=done.json["rule"]):
        assert done.json["objective"] == pytest.approx(again.objective)
    assert '"version": 2' in Path("plan.json").read_text()
    Path("rows.csv").write_text("molding,assembly\n23,9\n")
    assert run("apply plan.json rows.csv --json").json["rows"][0]["status"] == "ok"


@pytest.mark.parametrize("options", ["--budget 1 --gap", "--radius 0.1", "--covariance"])
def test_each_set_is_shown_and_drawn(run, options):
    pytest.importorskip("matplotlib")
    done = run(f"solve STEEL {options} --plot plan.svg")
    assert done.code == 0
    assert f"linear rule, {options.split()[0][2:]}" in done.out
    assert "<svg" in Path("plan.svg").read_text()


@pytest.mark.parametrize("options", ["--support", "--budget 0.5", "--radius 0.2", "--covariance"])
def test_compare_takes_each_set_as_its_robust_side(run, options):
    alone, compared = (run(f"{name} STEEL {options} --json").json for name in ("solve", "compare"))
    assert compared["ambiguity"] == alone["ambiguity"]
    assert compared["decisions"]["robust"]["objective"] == pytest.approx(alone["objective"])


def test_apply_flags_a_row_that_is_over_the_budget(run):
    run("solve STEEL --budget 0.5 --rule exact --out plan.json")
    Path("rows.csv").write_text("molding,assembly\n23,9\n21,10\n")
    rows = run("apply plan.json rows.csv --json").json["rows"]
    assert [row["flags"] or "" for row in rows] == ["", "outside budget"]


@pytest.mark.parametrize(
    ("options", "cure"),
    [
        ("--radius -1", "0 or more"),
        ("--budget nan", "0 or more"),
        ("--order inf", "add --radius"),
        ("--radius 0 --budget 0", "--budget does not go with --radius"),
        ("--support --covariance", "--support does not go with --covariance"),
        ("--classical --radius 0", "--radius does not go with the classical model"),
        ("--radius 1 --rule piecewise", "linear"),
    ],
)
@pytest.mark.parametrize(
    "command", ["solve STEEL", "batch plan.lp --history sites.csv --first-stage steel --by site"]
)
def test_bad_options_get_the_cure(run, command, options, cure):
    done = run(f"{command} {options}")
    assert done.code == 2
    assert cure in done.err


def test_a_covariance_keeps_the_range_of_a_row_with_an_empty_cell(run, tmp_path):
    (tmp_path / "holes.csv").write_text("molding,assembly\n22,9\n20,\n21,8\n23,9.5\n")
    run("solve plan.lp --first-stage steel --history holes.csv --covariance --out plan.json")
    known = mlp.Solution.load("plan.json").uncertainty
    assert (known.lower.tolist(), known.mean[0]) == ([20, 8], 22)


@pytest.mark.parametrize(
    "options",
    [
        "--support",
        "--budget 0.5 --rule exact",
        "--radius 0.2 --widen 0.1",
        "--radius 0.2 --order inf",
        "--covariance",
        "--covariance --risk cvar:0.5",
    ],
)
def test_a_batch_gives_each_group_what_solve_gives_it_alone(run, options):
    sites = {
        "north": ["21,8", "25,10", "22,9.5", "24,8.5"],
        "south": ["18,7", "20,", "23,9", "19,8"],
    }
    lines = [f"{site},{row}" for site, rows in sites.items() for row in rows]
    Path("all.csv").write_text("\n".join(["site,molding,assembly", *lines]))
    common = f"plan.lp --first-stage steel {options} --json"
    done = run(f"batch {common} --history all.csv --by site")
    assert done.code == 0
    for row, rows in zip(done.json["rows"], sites.values(), strict=True):
        Path("one.csv").write_text("\n".join(["molding,assembly", *rows]))
        alone = run(f"solve {common} --history one.csv").json
        assert row["objective"] == pytest.approx(alone["objective"])
