import csv
import io
from pathlib import Path

import openpyxl
import pytest

import momentlp as mlp

BATCH = "batch plan.lp --history sites.csv --first-stage steel --by site"


def rows_in(text):
    return list(csv.DictReader(io.StringIO(text)))


def test_from_two_files_to_tomorrows_production(run):
    assert run("solve STEEL --out plan.json").code == 0
    code, out, err = run("apply plan.json today.csv")
    assert (code, err) == (0, "")
    assert [row["month"] for row in rows_in(out)] == ["2026-01", "2026-02"]
    for row in rows_in(out):
        wrenches, pliers = float(row["wrenches"]), float(row["pliers"])
        assert wrenches + pliers <= float(row["molding"]) + 1e-6
        assert 0.3 * wrenches + 0.5 * pliers <= float(row["assembly"]) + 1e-6
        assert 1.5 * wrenches + pliers == pytest.approx(31.5)
        assert row["status"] == "ok"
    assert run("apply plan.json today.csv --out make.csv").out == ""
    assert Path("make.csv").read_text() == out


@pytest.mark.parametrize("model", ["", "--classical", "--rule piecewise", "--rule exact"])
def test_rows_that_the_plan_does_not_cover_are_flagged(run, model):
    run(f"solve STEEL {model} --out plan.json")
    Path("today.csv").write_text("assembly,molding\n8,21\n10,25\n10.01,23\n9,-5\n,23\n")
    result = run("apply plan.json today.csv --json")
    rows = result.json["rows"]
    assert result.code == 1
    assert [rows[at]["status"] for at in (0, 1, 3, 4)] == ["ok", "ok", "infeasible", "missing"]
    assert rows[2]["flags"].startswith("outside assembly")
    assert rows[4]["wrenches"] is None
    assert "1 empty cell" in result.err
    assert ("--widen" in result.err) == (model != "--classical")


def test_a_row_is_judged_with_its_own_coefficients(run):
    Path("hours.csv").write_text("steel in steel_used\n-1\n-1\n")
    run("solve STEEL --out plan.json")
    Path("today.csv").write_text("steel in steel_used\n-1\n-1.1\n-0.9\n")
    rows = run("apply plan.json today.csv --json").json["rows"]
    assert [row["status"] for row in rows] == ["ok", "outside_support", "infeasible"]
    assert rows[2]["flags"].endswith("breaks steel_used")


def test_the_classical_plan_gives_the_best_recourse(run):
    Path("hours.csv").write_text("molding,assembly\n21,8\n21,10\n25,8\n25,10\n")
    run("solve STEEL --classical --out plan.json")
    rows = run("apply plan.json hours.csv --json").json["rows"]
    earnings = [130 * row["wrenches"] + 100 * row["pliers"] for row in rows]
    assert sum(earnings) / 4 - 58 * 31.5 == pytest.approx(961.888889)


def test_text_stays_text_in_what_we_write(run):
    run("solve STEEL --out plan.json")
    notes = ["=1+1", "@SUM(A1)", "-x", "007", "-5", "1.10"]
    rows = "".join(f"{note},open,23,9\n" for note in notes)
    Path("today.csv").write_text("+note,status,molding,assembly\n" + rows)
    written = rows_in(run("apply plan.json today.csv").out)
    assert [row["'+note"] for row in written] == ["'=1+1", "'@SUM(A1)", "'-x", *notes[3:]]
    assert (written[0]["status_2"], written[0]["status"]) == ("open", "ok")
    run("apply plan.json today.csv --out make.xlsx")
    cells = openpyxl.load_workbook("make.xlsx").active["A"]
    assert [(cell.value, cell.data_type) for cell in cells[1:]] == [(note, "s") for note in notes]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("apply plan.json today.csv --out today.csv", "overwrite an input"),
        ("apply today.csv plan.json", "today.csv"),
        ("apply plan.json short.csv", "no column for 'assembly'"),
        ("apply plan.json today.csv --out make.xls", "not .xls"),
        (BATCH + " --out sites.json", "Pass --json"),
        (BATCH + "s", "Did you mean 'site'"),
        (BATCH + " --out sites.csv", "overwrite an input"),
    ],
)
def test_bad_input(run, line, message):
    run("solve STEEL --out plan.json")
    Path("short.csv").write_text("molding\n22\n")
    code, out, err = run(line)
    assert (code, out) == (2, "")
    assert message in err


@pytest.mark.parametrize("model", ["", "--widen 0.2", "--classical", "--rule piecewise"])
def test_each_group_is_solved_as_it_would_be_alone(run, model):
    result = run(f"{BATCH} {model} --json")
    header, *lines = Path("sites.csv").read_text().splitlines()
    assert result.code == 0
    assert "'molding' replaces the right-hand side 23;" in result.err
    assert [row["site"] for row in result.json["rows"]] == ["north", "south", "west"]
    for row in result.json["rows"]:
        own = [line for line in lines if line.startswith(row["site"])]
        Path("hours.csv").write_text("\n".join([header, *own]))
        assert row["observations"] == len(own)
        assert row["objective"] == pytest.approx(
            run(f"solve STEEL {model} --json").json["objective"]
        )


def test_a_bad_group_spoils_no_other(run):
    table = "site,molding,assembly\n07,21,8\n7,-1,9\n07,25,10\n=x,22,\n"
    Path("sites.csv").write_text(table)
    code, out, err = run(BATCH)
    found = [(row["site"], row["status"]) for row in rows_in(out)]
    assert found == [("07", "optimal"), ("7", "infeasible"), ("'=x", "invalid")]
    assert float(rows_in(out)[0]["steel"]) == pytest.approx(31.5)
    assert code == 1
    assert "1 infeasible, 1 invalid, of 3" in err


def test_ctrl_c_keeps_the_groups_solved_so_far(run, monkeypatch):
    def stop_after_one(pairs, **_):
        interrupt = KeyboardInterrupt()
        interrupt.partial = [mlp.solve(*pairs[0])]
        raise interrupt

    monkeypatch.setattr("momentlp.cli.batch.solve_many", stop_after_one)
    code, out, _ = run(BATCH + " --classical")
    assert code == 130
    assert [row["status"] for row in rows_in(out)] == ["optimal", "interrupted", "interrupted"]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_solver_noise_at_the_edge_of_the_support_is_not_flagged(run, unit):
    rows = "stock: sold - bought <= 0\n demand: sold <= 1"
    Path("news.lp").write_text(f"max\n 4 sold - bought\nst\n {rows}\nend\n")
    Path("z.csv").write_text(f"demand\n0\n{unit}\n{3 * unit}\n")
    run("solve news.lp --history z.csv --first-stage bought --method socp --out plan.json")
    Path("z.csv").write_text(f"demand\n0\n{3 * unit}\n{-0.001 * unit}\n")
    found = [row["status"] for row in run("apply plan.json z.csv --json").json["rows"]]
    assert found == ["ok", "ok", "infeasible"]


def test_a_guessed_code_page_is_reported_where_it_shows(run):
    Path("sites.csv").write_bytes("site,molding,assembly\nŁódź,21,8\n".encode("cp1250"))
    assert "--encoding" in run(BATCH).err
    code, out, err = run(BATCH + " --encoding cp1250")
    assert (code, rows_in(out)[0]["site"]) == (0, "Łódź")
    assert "Warning" not in err


def test_a_plan_from_python_with_no_names(run):
    problem, moments, _ = mlp.examples.steel_family(2)
    mlp.solve(problem, moments).save("plan.json")
    Path("z.csv").write_text("z[0],z[1]\n{},{}\n".format(*moments.mean))
    assert run("apply plan.json z.csv --json").json["rows"][0]["status"] == "ok"


def test_a_row_outside_a_polytope_is_flagged(run):
    problem = mlp.Problem([0], [1, 1], D=[[1, 0], [0, 1]], b_z=[[1, 0], [0, 1]])
    mlp.solve(problem, mlp.Moments(0, 5, [2, 2], polytope=([[1, 1]], [7]))).save("plan.json")
    Path("z.csv").write_text("z[0],z[1]\n3,4\n4,4\n6,4\n")
    flags = [row["flags"] for row in run("apply plan.json z.csv --json").json["rows"]]
    assert flags == ["", "outside polytope", "outside z[0], polytope"]


def test_groups_by_several_columns(run):
    assert run(f"{BATCH},month").out == run(f"{BATCH} --by month").out != run(BATCH).out


def test_an_option_that_suits_no_group_is_bad_input(run):
    Path("periods.csv").write_text("name,period\nwrenches,1\npliers,2\nmolding*,1\nassembly*,2\n")
    code, out, err = run(f"{BATCH} --rule exact --periods periods.csv")
    assert (code, out) == (2, "") and "from seeing" in err


def test_widen_takes_a_percentage(run):
    assert run(f"{BATCH} --widen 10%").out == run(f"{BATCH} --widen 0.1").out != run(BATCH).out


def test_solver_noise_does_not_take_a_decision_past_its_bound(run, monkeypatch):
    run("solve STEEL --out plan.json")
    rule = type(mlp.Solution.load("plan.json").rule)
    monkeypatch.setattr(rule, "__call__", lambda self, z: [[21, -1e-12], [21, -1]])
    rows = run("apply plan.json today.csv --json").json["rows"]
    assert [(row["pliers"], row["status"]) for row in rows] == [(0, "ok"), (-1, "infeasible")]
