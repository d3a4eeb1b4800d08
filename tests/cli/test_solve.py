import os
import subprocess
import sys
from pathlib import Path

import pytest

import momentlp as mlp
from momentlp import solving

PROFIT = 8467 / 9
SMPS = {
    "news.cor": "NAME news\nROWS\n N cost\n L budget\n L stock\n L demand\nCOLUMNS\n"
    " [red]x\x1b[2J cost 1 stock -1\n [red]x\x1b[2J budget 1\n"
    " sold cost -4 stock 1\n sold demand 1\nRHS\n RHS budget 9e7 demand 1\nENDATA\n",
    "news.tim": "TIME news\nPERIODS\n [red]x\x1b[2J budget now\n sold stock later\nENDATA\n",
    "news.sto": "STOCH news\nINDEP DISCRETE\n RHS demand 1e7 later 0.5\n"
    " RHS demand 20000000.25 later 0.5\nENDATA\n",
}


@pytest.fixture
def smps(run):
    for name, text in SMPS.items():
        Path(name).write_text(text)


def test_the_steel_example(run):
    code, out, err = run("solve STEEL")
    assert code == 0
    lines = [line.split() for line in out.splitlines()]
    assert lines[:2] == [["status", "optimal"], ["objective", "940.7777778"]]
    assert ["steel", "31.5"] in lines
    assert err == "Note: hours.csv: unused columns: 'month'.\n"


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ("STEEL", PROFIT),
        ("STEEL --method socp", PROFIT),
        ("STEEL --solver Clarabel --threads 1 --time-limit 60", PROFIT),
        ("plan.lp --moments moments.csv --first-stage 'st*' --rule piecewise", 965.584327),
        ("plan.lp --moments moments.csv --first-stage steel --rule exact", 968.327526),
        ("plan.lp --history four.csv --first-stage steel --classical", 961.888889),
        (
            "plan.lp --history four.csv --first-stage steel --classical --method extensive",
            961.888889,
        ),
    ],
)
def test_each_model_as_json(run, arguments, objective):
    Path("four.csv").write_text("molding,assembly\n21,8\n21,10\n25,8\n25,10\n")
    result = run(f"solve {arguments} --json")
    assert (result.code, result.json["status"], [*result.json["x"]]) == (0, "optimal", ["steel"])
    assert result.json["objective"] == pytest.approx(objective)


def test_smps_shows_whole_numbers_and_inert_names(run, smps):
    code, out, _ = run("solve news.cor --classical")
    assert code == 0
    assert "-40000000.25" in out
    assert r"[red]x\x1b[2J" in out
    assert "\x1b" not in out
    assert [*run("solve news.cor --json").json["x"]] == ["[red]x\x1b[2J"]


def test_a_long_name_is_not_cut(run, monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    name = "steel_" + "x" * 200
    Path("plan.lp").write_text(
        Path("plan.lp")
        .read_text()
        .replace(" steel ", f" {name} ")
        .replace("58 steel", f"58 {name}")
    )
    assert name in run("solve plan.lp --history hours.csv --first-stage 'steel*'").out


def test_samples_give_intervals_and_follow_the_seed(run):
    exact = run("solve STEEL --classical --json").json["objective"]
    first, again = (run("solve STEEL --classical --samples 6 --seed 3 --json") for _ in range(2))
    assert first.code == 0
    assert first.json["sampling"] == again.json["sampling"]
    assert 0.99 * exact < first.json["sampling"]["lower"]["value"] <= exact + 1e-6
    assert "(95%)" in run("solve STEEL --samples 6").out


def test_a_seed_with_nothing_to_draw_gets_a_warning(run):
    result = run("solve STEEL --seed 3")
    assert result.code == 0
    assert "--seed has no effect" in result.err
    assert "--seed" not in run("solve STEEL --samples 6 --seed 3").err


def test_the_gap_and_shadow_prices(run):
    line = "solve plan.lp --moments moments.csv --first-stage steel --gap"
    record = run(line + " --json").json
    assert PROFIT + record["gap"]["absolute"] == pytest.approx(record["gap"]["bound"])
    assert record["gap"]["bound"] >= 968.3275
    assert [*record["shadow_prices"]["mean"]] == ["molding", "assembly"]
    assert "shadow price" in run(line).out


def test_an_infeasible_model_is_explained_and_keeps_the_old_plan(run):
    Path("hours.csv").write_text("molding,assembly\n-1,8\n25,10\n")
    Path("plan.json").write_text("yesterday's")
    result = run("solve STEEL --json --out plan.json")
    assert (result.code, result.json["status"], result.json["objective"]) == (1, "infeasible", None)
    assert "molding" in result.json["diagnosis"]["rows"]
    assert Path("plan.json").read_text() == "yesterday's"
    assert "not served" in run("solve STEEL").out


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("solv", "Did you mean 'solve'"),
        ("solve", "Missing argument"),
        ("solve absent.cor", "does not exist"),
        ("solve plan.lp", "--history"),
        ("solve plan.lp --history hours.csv", "--first-stage"),
        ("solve plan.lp --first-stage steel --history hour.csv", "Did you mean 'hours.csv'"),
        ("solve STEEL --moments moments.csv", "--moments does not go with --history"),
        ("solve STEEL --classical --rule exact", "--rule does not go"),
        ("solve STEEL --method lshaped", "add --classical"),
        ("solve STEEL --time-limit nan", "not a number"),
        ("solve STEEL --rule piecewise --solver highs", "--solver ecos"),
        ("solve STEEL --out plan.csv", "as JSON"),
        ("solve STEEL pliers", "Separate names with commas"),
        ("solve STEEL --widen nan", "0.1 or 10%"),
        ("solve STEEL --weights n --no-weights", "--weights does not go"),
        ("solve plan.lp --moments moments.csv --first-stage steel --weights n", "with a history"),
        ("solve news.cor --across", "--across does not go"),
        ("solve STEEL --encoding klingon", "klingon"),
        ("solve news.cor --decimal comma", "--decimal does not go"),
        ("compare plan.lp --moments moments.csv --first-stage steel", "no scenarios"),
    ],
)
def test_bad_input_exits_with_2_and_the_cure(run, smps, line, message):
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("STEEL --out ./hours.csv", "overwrite an input"),
        ("STEEL --out alias.json", "overwrite an input"),
        ("news.cor --out news.sto", "overwrite an input"),
        ("STEEL --out a.png --plot a.png", "the file of --out"),
        ("STEEL --out absent/plan.json", "does not exist"),
        ("STEEL --out .", "a folder"),
        ("STEEL --plot plan.doc", ".png"),
    ],
)
def test_an_output_is_checked_before_the_solve(run, smps, monkeypatch, arguments, message):
    os.link("plan.lp", "alias.json")
    monkeypatch.setattr(solving, "solve", lambda *_, **__: pytest.fail("It was solved first."))
    code, _, err = run(f"solve {arguments}")
    assert code == 2
    assert message in err


@pytest.mark.parametrize(
    ("error", "code"), [(KeyboardInterrupt, 130), (MemoryError, 1), (ZeroDivisionError, 3)]
)
def test_nothing_ends_in_a_traceback(run, monkeypatch, error, code):
    def fail(*_, **__):
        raise error

    monkeypatch.setattr(solving, "solve", fail)
    assert run("solve STEEL")[:2] == (code, "")


def test_ctrl_c_while_an_extension_loads_is_no_fault(run, monkeypatch):
    def load(*_, **__):
        raise ImportError("initialization failed") from KeyboardInterrupt()

    monkeypatch.setattr(solving, "solve", load)
    assert run("solve STEEL")[:2] == (130, "")


def test_ctrl_c_during_the_first_import_is_quiet():
    code = """
import runpy, signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(event, arguments):
    if event == "import" and arguments[0] == "numpy":
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(press)
runpy.run_module("momentlp", run_name="__main__")
"""
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")


@pytest.mark.skipif(os.name == "nt", reason="Windows reports a closed pipe as another error.")
def test_a_closed_pipe_is_quiet_and_the_plan_is_still_saved(run):
    reader, writer = os.pipe()
    os.close(reader)
    line = "-m momentlp solve plan.lp --moments moments.csv --first-stage steel --out plan.json"
    done = subprocess.run([sys.executable, *line.split()], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"Saved the plan to plan.json.\n")
    assert mlp.Solution.load("plan.json").objective == pytest.approx(PROFIT)


def test_compare(run):
    Path("hours.csv").write_text("molding,assembly\n21,8\n21,10\n25,8\n25,10\n")
    result = run("compare STEEL --json")
    decisions = result.json["decisions"]
    assert result.code == 0
    assert decisions["robust"]["objective"] == pytest.approx(PROFIT)
    assert decisions["classical"]["evaluation"]["mean"] == pytest.approx(961.888889)
    loss = 961.888889 - decisions["mean_value"]["evaluation"]["mean"]
    assert result.json["stochastic_solution_value"]["value"] == pytest.approx(loss, abs=1e-4)
    assert "value of perfect information" in run("compare STEEL").out


@pytest.mark.parametrize("command", ["solve", "compare"])
def test_plots(run, command):
    pytest.importorskip("matplotlib")
    assert run(f"{command} STEEL --plot picture.svg").code == 0
    assert "<svg" in Path("picture.svg").read_text()


def test_a_result_with_nothing_to_draw_keeps_its_exit_code(run):
    pytest.importorskip("matplotlib")
    Path("hours.csv").write_text("molding,assembly\n-1,8\n25,10\n")
    code, _, err = run("solve STEEL --plot plan.png")
    assert (code, Path("plan.png").exists()) == (1, False)
    assert "plan.png was not drawn" in err


def test_compare_gives_each_note_once(run):
    Path("hours.csv").write_text("molding,assembly\n-1,9\n23,9\n")
    assert run("compare STEEL").out.count("The robust model ended") == 1


def test_the_paper(run):
    result = run("paper --json")
    profits = [record["profit"] for record in result.json["results"]]
    assert result.code == 0
    assert profits == pytest.approx(
        [
            *[929.888889, 921, 940.777778, 961.888889],
            *[900.611111, 891.722222, 911.5, 956.041866],
            *[727.537167, 727.537167, 753.884993, 759.869390],
        ]
    )
    assert run("paper").out.splitlines()[2].split()[-5:-1] == [
        "929.88",
        "929.8889",
        "30.5",
        "30.5000",
    ]


def test_help_lists_every_command(run):
    code, out, _ = run("--help")
    assert code == 0
    assert all(
        f"  {name} " in out for name in ("solve", "compare", "apply", "batch", "paper", "bench")
    )


def test_version(run):
    code, out, _ = run("--version")
    assert (code, out.split()[0]) == (0, "momentlp")


@pytest.mark.parametrize(
    ("spread", "row", "message"),
    [
        ("std", "21,25,30,1", "the mean of 'molding' is 30, outside"),
        ("std", "26,25,23,1", "the support of 'molding' is empty"),
        ("std", "21,25,23,-1", "the std of 'molding' is -1"),
        ("second_moment", "21,25,23,4", "for a variance, head the column variance."),
    ],
)
def test_bad_moments_go_by_the_users_names(run, spread, row, message):
    Path("moments.csv").write_text(f"name,lower,upper,mean,{spread}\nmolding,{row}\n")
    assert message in run("solve plan.lp --moments moments.csv --first-stage steel").err


def test_an_uncertain_cost_goes_by_its_variable(run):
    Path("hours.csv").write_text("cost of pliers\n90\n110\n")
    assert "depend on 'cost of pliers'. Use --classical." in run("solve STEEL").err
