from pathlib import Path

import pytest

import momentlp as mlp


@pytest.mark.parametrize("model", ["", "--classical", "--rule piecewise", "--rule auto"])
@pytest.mark.parametrize(
    ("text", "risk"),
    [
        ("cvar:0.75", mlp.CVaR(0.75)),
        ("CVaR:75%:0.5", mlp.CVaR(0.75, 0.5)),
        ("worst", mlp.WorstCase()),
    ],
)
def test_solve_saves_a_plan_with_its_risk(run, model, text, risk):
    done = run(f"solve STEEL {model} --risk {text} --json --out plan.json")
    plan = mlp.Solution.load("plan.json")
    assert (done.code, plan.risk) == (0, risk)
    assert done.json["risk"]["kind"] == text.lower().partition(":")[0]
    again = mlp.solve(plan.problem, plan.uncertainty, risk=risk, rule=done.json["rule"] or "linear")
    assert done.json["objective"] == pytest.approx(again.objective, rel=1e-3)
    assert run("apply plan.json hours.csv").code == 0


@pytest.mark.parametrize(
    ("text", "cure"),
    [
        ("cvar:95", "such as 0.95"),
        ("cvar:1", "--risk worst"),
        ("cvar", "cvar:0.95"),
        ("var:0.9", "cvar:0.95"),
    ],
)
def test_a_bad_risk_gets_the_cure(run, text, cure):
    done = run(f"solve STEEL --risk {text}")
    assert done.code == 2
    assert cure in done.err


@pytest.mark.parametrize("command", ["solve", "compare", "solve --samples 20"])
def test_tables_and_plots_name_the_risk(run, command):
    pytest.importorskip("matplotlib")
    done = run(f"{command} STEEL --risk cvar:0.75 --plot risk.svg")
    assert done.code == 0
    assert "75% CVaR" in done.out
    assert "75% CVaR" in Path("risk.svg").read_text()


def test_compare_reports_the_tail_as_json(run):
    classical = run("compare STEEL --risk cvar:0.75 --json").json["decisions"]["classical"]
    assert classical["evaluation"]["cvar"] == pytest.approx(classical["objective"])


def test_a_batch_gives_each_group_the_risk(run):
    command = "batch plan.lp --history sites.csv --first-stage steel --by site --json"
    mean, worst = (run(command + risk).json["rows"] for risk in ("", " --risk worst"))
    sign = 1 if run("solve STEEL --json").json["sense"] == "minimize" else -1
    assert all(
        sign * (w["objective"] - m["objective"]) > 1 for m, w in zip(mean, worst, strict=True)
    )
