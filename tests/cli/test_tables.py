"""Weights and layouts, through each command."""

from pathlib import Path

import pytest

ROWS = [("07", 21, 8, 1), ("07", 25, 9, 4), ("7", 22, 10, 2), ("7", 24, 8, 3)]
BATCH = "batch plan.lp --history hours.csv --first-stage steel --by site"


def write(header, rows):
    Path("hours.csv").write_text("\n".join([header, *(",".join(map(str, row)) for row in rows)]))


def figures(record):
    if "rows" in record:
        return [row["objective"] for row in record["rows"]]
    if "decisions" in record:
        return [decision["evaluation"]["mean"] for decision in record["decisions"].values()]
    return [record["objective"]]


@pytest.mark.parametrize(
    "line",
    ["solve STEEL --rule piecewise", "solve STEEL --classical", "compare STEEL", BATCH],
)
def test_weights_count_as_repeated_rows(run, line):
    write("site,molding,assembly", (row[:3] for row in ROWS for _ in range(row[3])))
    expected = pytest.approx(figures(run(f"{line} --json").json))
    write("site,molding,assembly,days", ROWS)
    assert figures(run(f"{line} --json").json) != expected
    assert figures(run(f"{line} --json --weights days").json) == expected
    write("site,molding,assembly,probability", ((*row[:3], row[3] / 10) for row in ROWS))
    result = run(f"{line} --json")
    assert figures(result.json) == expected
    assert "weighted by 'probability'" in result.err


def test_each_groups_probabilities_must_add_up(run):
    shares = (0.2, 0.8, 0.2, 0.3)
    write("site,molding,assembly,prob", ((*r[:3], p) for r, p in zip(ROWS, shares, strict=True)))
    good, bad = run(f"{BATCH} --classical --json").json["rows"]
    assert (good["status"], bad["status"]) == ("optimal", "invalid")
    assert "add up to 0.5" in bad["message"] and "--no-weights" in bad["message"]


@pytest.mark.parametrize("line", [BATCH, "apply plan.json hours.csv"])
def test_a_long_table_keeps_its_labels(run, line):
    run("solve STEEL --out plan.json")
    write("site,week,molding,assembly", ((site, n, m, a) for site, m, a, n in ROWS))
    expected = run(line).out
    long = [(s, n, *pair) for s, m, a, n in ROWS for pair in (("molding", m), ("assembly", a))]
    write("site,week,machine,hours", long)
    assert run(line).out == run(f"{line} --long machine hours").out == expected
    assert "07," in expected


@pytest.mark.parametrize("line", ["solve STEEL", "solve STEEL --classical", "compare STEEL"])
def test_each_column_is_shown_beside_the_number_that_it_replaces(run, line):
    write("molding,steel in steel_used", [(21, -1), (25, -0.8)])
    lines = [" ".join(text.split()) for text in run(line).out.splitlines()]
    assert "molding right-hand side 23 21 25 23 2" in lines
    assert "steel in steel_used coefficient -1 -1 -0.8 -0.9 0.1" in lines
    columns = run(f"{line} --json").json["columns"]
    assert columns["molding"] == {"kind": "right-hand side", "file_value": 23}


def test_many_columns_are_summarised(run):
    rows = "".join(f" r{j}: steel + y{j} >= {10 + j}\n" for j in range(20))
    cost = " + ".join(f"y{j}" for j in range(20))
    Path("plan.lp").write_text(f"min\n steel + {cost}\nst\n{rows}end\n")
    write(",".join(f"r{j}" for j in range(20)), [range(11, 31)])
    last = run("solve STEEL --classical").out.splitlines()[-1]
    assert " ".join(last.split()) == "r0 and 19 more right-hand side 10 to 29 11 to 30"
