"""What `momentlp solve` says of how good its plan is."""

from pathlib import Path

import numpy as np
import pytest

VENDOR = (
    "Maximize\n 25 sell - 10 buy\nSubject To\n stock: sell - buy <= 0\n demand: sell <= 100\nEnd\n"
)
SOLVE = "solve vendor.lp --first-stage buy"


@pytest.fixture
def run(run):
    Path("vendor.lp").write_text(VENDOR)
    Path("demand.csv").write_text("name,lower,upper,mean,std\ndemand,0,inf,100,40\n")
    return run


def test_a_plan_that_buys_nothing_comes_with_advice(run):
    shown = " ".join(run(f"{SOLVE} --moments demand.csv --gap").out.split())
    assert "Solve with --rule auto." in shown
    assert "inf%" not in shown
    auto = run(f"{SOLVE} --moments demand.csv --rule auto --json").json
    assert (auto["rule"], auto["advice"], auto["on_history"]) == ("piecewise", "", None)
    assert auto["objective"] == pytest.approx(1010.1, 0.01)


@pytest.mark.parametrize("flags", ["", "--classical"])
def test_the_plan_is_priced_on_the_history(run, flags):
    demand = np.array([5, 90, 95, 100, 110, 120, 300])
    Path("past.csv").write_text("demand\n" + "\n".join(map(str, demand)))

    def profit(buy):
        return 25 * np.minimum(demand, buy).mean() - 10 * buy

    record = run(f"{SOLVE} --history past.csv {flags} --json").json
    expected = {"plan": profit(record["x"]["buy"]), "best": max(map(profit, demand))}
    assert record["on_history"] == pytest.approx(expected | {"infeasible": 0, "proven": True})
    shown = " ".join(run(f"{SOLVE} --history past.csv {flags}").out.split())
    assert f"the best possible is {expected['best']:.6g}" in shown
