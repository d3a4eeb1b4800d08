"""The public instances, from their files to their known optima."""

import re

import pytest

import momentlp as mlp
from momentlp.io.smps import read_smps
from support.shared import expected_rows, files_of

# The table has no optimum for these. test_recourse.py solves them.
WITHOUT_FIXED_LINEAR_RECOURSE = "assets", "sslp"


def refused(row):
    return row["note"].startswith("refused") and row["folder"] not in WITHOUT_FIXED_LINEAR_RECOURSE


@pytest.mark.filterwarnings("ignore::momentlp.InputWarning")
@pytest.mark.parametrize("row", expected_rows(refused))
def test_refusals_name_their_cause(row):
    with pytest.raises(mlp.InputError, match="(?i)" + row["note"].removeprefix("refused: ")):
        read_smps(*files_of(row))


@pytest.mark.parametrize("row", expected_rows(lambda row: not row["note"].startswith("refused")))
def test_counts_warnings_and_optima(row, recwarn):
    problem, distribution = read_smps(*files_of(row))
    if row["scenarios"]:
        assert float(distribution.count) == pytest.approx(float(row["scenarios"]), rel=5e-3)
    total = re.match(r"warns: .*(sum to [\d.]+)", row["note"])
    sums = {
        found for caught in recwarn for found in re.findall(r"sum to [\d.]+", str(caught.message))
    }
    assert sums == ({total[1]} if total else set())
    assert problem.integrality.any() == ("integer" in row["note"])
    for column, known in (("classical", distribution), ("robust_linear", distribution.moments())):
        if row[column]:
            solution = mlp.solve(problem, known)
            assert solution.status == "optimal"
            assert solution.objective == pytest.approx(float(row[column]), rel=1e-6)
