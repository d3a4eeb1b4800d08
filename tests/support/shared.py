"""The public SMPS instances, which live beside the project and not in it."""

import csv
import os
from pathlib import Path

import pytest

SMPS = Path(os.environ.get("MOMENTLP_SMPS", Path(__file__).parents[3] / "shared" / "smps"))

needs_smps = pytest.mark.skipif(
    not SMPS.is_dir(), reason="the public SMPS instances are absent; set MOMENTLP_SMPS"
)


def expected_rows(keep=lambda row: True):
    """The rows of expected.csv as test parameters, or one skipped parameter."""
    if not SMPS.is_dir():
        return [pytest.param(None, marks=needs_smps)]
    with open(SMPS / "expected.csv", newline="") as table:
        rows = [row for row in csv.DictReader(table) if keep(row)]
    return [pytest.param(row, id=f"{row['folder']}/{row['stoch']}") for row in rows]


def files_of(row):
    return [SMPS / row["folder"] / row[part] for part in ("core", "time", "stoch")]
