"""--periods, and `apply` on the columns that are known so far."""

import csv
import io
import shutil
from pathlib import Path

import cvxpy as cp
import numpy as np
import pytest

import momentlp as mlp

SOLVE = "solve plan.lp --history demand.csv --first-stage capacity --periods periods.csv"


@pytest.fixture
def run(run):
    shutil.copytree(Path(__file__).parents[2] / "examples" / "inventory", ".", dirs_exist_ok=True)
    return run


def optimum():
    """Each rule has an intercept, and slopes in the demand's distance from its mid-range."""
    z = np.loadtxt("demand.csv", delimiter=",", skiprows=1)[:, 1:]
    middle, half = (z.max(axis=0) + z.min(axis=0)) / 2, np.ptp(z, axis=0) / 2
    make, rush, stock = (
        cp.multiply(cp.Variable((4, 5)), np.tri(4, 5, reach)) for reach in (0, 1, 1)
    )
    capacity, change = cp.Variable(), np.eye(4) - np.eye(4, k=-1)
    rows = [make + rush - change @ stock == np.c_[middle, np.eye(4)]]
    rows += [rule[:, 0] >= cp.abs(rule[:, 1:]) @ half for rule in (make, rush, stock)]
    rows += [make[:, 0] + cp.abs(make[:, 1:]) @ half <= capacity]
    costs = np.array([10, 10, 11, 11]) @ make + cp.sum(25 * rush + stock, axis=0)
    cost = 6 * capacity + costs @ np.r_[1, z.mean(axis=0) - middle]
    return cp.Problem(cp.Minimize(cost), rows).solve()


def test_a_plan_gives_the_decisions_that_the_known_columns_allow(run):
    assert run(f"{SOLVE} --out plan.json --json").json["objective"] == pytest.approx(optimum())
    applied = run("apply plan.json so_far.csv")
    (row,) = csv.DictReader(io.StringIO(applied.out))
    assert (applied.code, applied.err, row["status"]) == (0, "", "partial")
    assert row["flags"] == "waits for demand_q3, demand_q4"
    waiting = {name for name, cell in row.items() if not cell and "demand" not in name}
    assert waiting == {"make_q4", "rush_q3", "rush_q4", "stock_q3", "stock_q4"}
    supplied = sum(float(row[f"{how}_q{at}"]) for how in ("make", "rush") for at in (1, 2))
    assert supplied - float(row["stock_q2"]) == pytest.approx(84 + 120)

    Path("typo.csv").write_text("demand_q1,demnd_q2\n84,120\n")
    assert "Did you mean 'demand_q2'" in run("apply plan.json typo.csv").err


def test_a_table_of_periods_may_be_typed_by_hand(run):
    table = Path("periods.csv")
    header, *rows = table.read_text().replace(",1", ",\uff11").splitlines()
    lines = [header, "---,---", "# The first quarter, and so on", *rows, "```"]
    Path("typed.csv").write_text("\n".join(lines), encoding="utf-8")
    typed, plain = (
        mlp.read_model("plan.lp", "demand.csv", first_stage="capacity", periods=name).problem.sees
        for name in ("typed.csv", table)
    )
    assert (typed == plain).all() and not plain.all()


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("*_q4,4\n", "", "gives no period for 'rush_q4'"),
        ("make_q4,3", "mkae_q4,3", "line 9: 'mkae_q4' matches no variable"),
        ("make_q4,3", "make*,3", "'make_q4' has another period on line 5"),
        ("make_q4,3", "make_q4,", "write the period as a number"),
        ("name,period", "name,when", "no column 'period'"),
    ],
)
def test_a_bad_table_of_periods(run, old, new, message):
    table = Path("periods.csv")
    table.write_text(table.read_text().replace(old, new))
    result = run(SOLVE)
    assert result.code == 2
    assert message in result.err


@pytest.mark.parametrize("flag", ["--classical", "--rule exact"])
def test_a_model_with_hindsight_refuses_periods(run, flag):
    assert run(f"{SOLVE} {flag}").code == 2
