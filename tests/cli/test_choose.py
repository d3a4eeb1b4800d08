from pathlib import Path

import pytest

import momentlp as mlp

MODEL = "Minimize\n cost: size + 0 spare\nSubject To\n demand: size - spare = 100\nEnd\n"
CHOOSE = "choose limit.lp --history demand.csv --first-stage size"


@pytest.fixture(autouse=True)
def files(run):
    Path("limit.lp").write_text(MODEL)
    Path("demand.csv").write_text("demand,days\n96,1\n71,2\n130,1\n104,3\n139,1\n88,2\n")


def test_the_winner_is_printed_drawn_saved_and_applied(run):
    pytest.importorskip("matplotlib")
    done = run(f"{CHOOSE} --weights days --out plan.json --plot choice.svg")
    assert done.code == 0
    assert "held-out mean" in done.out
    radius = mlp.Solution.load("plan.json").uncertainty.radius
    assert f"Chosen: Wasserstein {radius:g}" in Path("choice.svg").read_text()
    assert run("apply plan.json demand.csv").code == 0


def test_json_has_the_candidates_and_the_plan(run):
    record = run(f"{CHOOSE} --weights days --rolling --risk cvar:0.5 --json").json
    classical = record["candidates"][0]
    assert (classical["name"], classical["infeasible"]) == ("classical", pytest.approx(1 / 6))
    assert record["winner"] == "Wasserstein 0.89"
    assert record["risk"]["level"] == 0.5
    assert record["x"]["size"] > 139


@pytest.mark.parametrize(
    ("line", "cure"),
    [
        ("choose limit.lp", "--history"),
        (f"{CHOOSE} --widen 0.1", "leave it out"),
        (f"{CHOOSE} --out plan.csv", "Name it .json"),
    ],
)
def test_bad_options_get_the_cure(run, line, cure):
    done = run(line)
    assert done.code == 2
    assert cure in done.err
