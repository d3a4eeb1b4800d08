"""The public SMPS instances, which live beside the project and not in it."""

import csv
import os
from pathlib import Path

import pytest

SMPS = Path(os.environ.get("MOMENTLP_SMPS", Path(__file__).parents[3] / "shared" / "smps"))

EXPECTED = SMPS / "expected.csv"

needs_smps = pytest.mark.skipif(
    not EXPECTED.is_file(),
    reason="the public SMPS instances and their expected.csv are absent; set MOMENTLP_SMPS",
)


def expected_rows(keep=lambda row: True):
    """The rows of expected.csv as test parameters, or one skipped parameter."""
    if not EXPECTED.is_file():
        return [pytest.param(None, marks=needs_smps)]
    with open(EXPECTED, newline="") as table:
        rows = [row for row in csv.DictReader(table) if keep(row)]
    return [pytest.param(row, id=f"{row['folder']}/{row['stoch']}") for row in rows]


def files_of(row):
    return [SMPS / row["folder"] / row[part] for part in ("core", "time", "stoch")]
