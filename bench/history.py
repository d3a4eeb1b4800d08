"""Reading a history, against pandas.read_csv."""

import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

import momentlp as mlp
from harness import in_turns
from momentlp.io.tables.history import read_history

TITLE = "Reading a history"
COLUMNS = 20
_DISTINCT_ROWS = 10_000
# How each case writes a number, its delimiter, and what pandas must be told.
CASES = {
    "CSV, 2 decimals": ("{:.2f}".format, ",", {}),
    "CSV, 17 digits": (repr, ",", {}),
    "semicolons, as 1.234,56": (
        lambda value: f"{value:,.2f}".translate({ord(","): ".", ord("."): ","}),
        ";",
        {"decimal": ",", "thousands": "."},
    ),
}


def write_history(path, names, rows, spell, delimiter, stamped=False):
    block = np.random.default_rng(0).uniform(100, 5000, (_DISTINCT_ROWS, len(names)))
    lines = [delimiter.join(map(spell, row)) + "\n" for row in block.tolist()]
    lines = [delimiter.join(names) + "\n", *lines * (rows // _DISTINCT_ROWS)]
    if stamped:
        stamps = ["time", *(np.datetime64("2020-01-01T00:00") + np.arange(rows)).astype(str)]
        lines = (stamp + delimiter + line for stamp, line in zip(stamps, lines, strict=True))
    with open(path, "w", encoding="ascii") as stream:
        stream.writelines(lines)


def compare_readers(report, case, path, problem, pandas_options):
    def with_pandas():
        return pd.read_csv(path, dtype=float, **pandas_options).to_numpy().mean(axis=0)

    calls = {"": lambda: read_history(path, problem).z.mean(axis=0), "pandas.read_csv": with_pandas}
    ours, peer = in_turns(calls, 3)
    report.versus(case, ours, peer, within=3, rtol=1e-9)


def run(report):
    rows = 20_000 if report.quick else 1_000_000
    report.section(
        f"{rows:,} rows by {COLUMNS} columns",
        "From a file to checked scenarios. pandas is told the format; momentlp finds it. The two "
        "take turns, three times.",
    )
    names = [f"machine_{number}" for number in range(COLUMNS)]
    problem = mlp.Problem([1], [1], D=np.ones((COLUMNS, 1)), b_z=np.eye(COLUMNS), z_names=names)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "history.csv"
        for case, (spell, delimiter, options) in CASES.items():
            write_history(path, names, rows, spell, delimiter)
            compare_readers(report, case, path, problem, {"sep": delimiter, **options})
        write_history(path, names, rows, *CASES["CSV, 2 decimals"][:2], stamped=True)
        compare_readers(report, "CSV with timestamps", path, problem, {"usecols": names})
