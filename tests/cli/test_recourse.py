import csv
import io
from pathlib import Path

import numpy as np
import pytest

TABLE = "wrenches in molding,molding\n0.9,21\n1.3,25\n1.1,22.5\n"
SOLVE = "solve plan.lp --history scrap.csv --first-stage steel"


@pytest.mark.parametrize("whole", [False, True])
def test_an_uncertain_coefficient_of_y_is_solved_saved_and_applied(run, whole):
    Path("scrap.csv").write_text(TABLE)
    if whole:
        text = Path("plan.lp").read_text()
        Path("plan.lp").write_text(text.replace("End", "General\n wrenches pliers\nEnd"))
    refusal = run(SOLVE).err
    assert "coefficient of 'wrenches' in 'molding'" in refusal and "Use --classical" in refusal
    plan = run(SOLVE + " --classical --out plan.json --json").json
    rows = [*csv.DictReader(io.StringIO(run("apply plan.json scrap.csv").out))]
    assert [row["status"] for row in rows] == ["ok"] * 3
    y = np.array([[row["wrenches"], row["pliers"]] for row in rows], float)
    assert (y[:, 0] * [0.9, 1.3, 1.1] + y[:, 1] <= np.r_[21, 25, 22.5] + 1e-9).all()
    assert (y % 1 == 0).all() == whole
    assert (y @ [130, 100]).mean() - 58 * plan["x"]["steel"] == pytest.approx(plan["objective"])
