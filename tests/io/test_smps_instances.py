"""The public instances, from their files to their known optima."""

import re
import warnings

import pytest

import momentlp as mlp
from momentlp.io.smps import read_smps
from support.shared import expected_rows, files_of


def read(row):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", mlp.InputWarning)
        return read_smps(*files_of(row))


def refused(row):
    return row["note"].startswith("refused")


@pytest.mark.parametrize("row", expected_rows(refused))
def test_refusals_name_their_cause(row):
    with pytest.raises(mlp.InputError, match="(?i)" + row["note"].removeprefix("refused: ")):
        read(row)


@pytest.mark.parametrize("row", expected_rows(lambda row: not refused(row)))
def test_counts_and_warnings(row, recwarn):
    problem, distribution = read_smps(*files_of(row))
    if row["scenarios"]:
        assert float(distribution.count) == pytest.approx(float(row["scenarios"]), rel=5e-3)
    total = re.match(r"warns: .*(sum to [\d.]+)", row["note"])
    sums = {
        found for caught in recwarn for found in re.findall(r"sum to [\d.]+", str(caught.message))
    }
    assert sums == ({total[1]} if total else set())
    assert problem.integrality.any() == ("integer" in row["note"])


@pytest.mark.parametrize("row", expected_rows(lambda row: row["classical"]))
def test_classical_optima(row):
    solution = mlp.solve(*read(row))
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(float(row["classical"]), rel=1e-6)


@pytest.mark.parametrize("row", expected_rows(lambda row: row["robust_linear"]))
def test_robust_optima(row):
    problem, distribution = read(row)
    solution = mlp.solve(problem, distribution.moments())
    assert solution.status == "optimal"
    assert solution.objective == pytest.approx(float(row["robust_linear"]), rel=1e-6)
