import csv
import gzip
import logging
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pytest

from momentlp import InputError, InputWarning, Problem
from momentlp.examples import example_1
from momentlp.io.tables import sources, workbook
from momentlp.io.tables.history import read_history

PROBLEM = example_1().problem
CLEAN = "day,molding,assembly\nmon,2100.5,8\ntue,2500,10.25\nwed,2300,9\n"
GERMAN = "day;molding;assembly\nmon;2.100,5;8\ntue;2.500;10,25\nwed;2.300;9\n"
LONG = "day,name,value,prob\n1,molding,2,.5\n1,assembly,8,.5\n2,molding,3,.5\n2,assembly,9,.5\n"
ACROSS = "name,mon,tue\nprob,1/4,3/4\nmolding,21,25\nassembly,8,10\n"
Z = [[2100.5, 8], [2500, 10.25], [2300, 9]]


SAME = {
    "clean": CLEAN,
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16 tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "gzip": gzip.compress(CLEAN.encode()),
    "cells padded with NULs": CLEAN.replace("mon", "mon\0\0").replace("8\n", "8\0\n"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "pipes": CLEAN.replace(",", " | "),
    "german": GERMAN,
    "french": GERMAN.replace(".", "\u00a0"),
    "sep line": "sep=;\n" + GERMAN,
    "thousands": 'molding,assembly\n"2,100.5",8\n"2,500",10.25\n"2,300",9',
    "case and spaces": CLEAN.replace("molding,assembly", ' MOLDING ," Assembly\u00a0"'),
    "titles": "Molding\nExported 2026-01-05, by us\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\ntue", "\n\n  \n,,\ntue") + ",,\n\n",
    "trailing delimiter": CLEAN.replace("\n", ",\n").replace("assembly,", "assembly"),
    "quoted line break": CLEAN.replace("tue", '"tue,\n""late"""'),
    "stray quote": CLEAN.replace("mon", '"mon').replace("wed", 'wed 5"x'),
    "repeated header": CLEAN.replace("wed", "Day,Molding,Assembly\nwed"),
    "code fence": f"```csv\n{CLEAN}```\n",
    "numpy header": "# molding,assembly\n2100.5,8\n2500,10.25\n2300,9\n",
    "comment with a comma": CLEAN.replace("tue", "# a strike, then repairs\ntue"),
    "numbered labels": "no,molding,assembly\n# 1,2100.5,8\n# 2,2500,10.25\n# 3,2300,9\n",
    "markdown": "|molding|assembly|\n|---|--:|\n|2100.5|8|\n|2500|10.25|\n|2300|9|\n",
    "psql": CLEAN.replace(",", " | ").replace("mon", "----+----+----\nmon"),
    "other order": "assembly,molding\n8,2100.5\n10.25,2500\n9,2300\n",
}


@pytest.mark.parametrize("name", SAME)
def test_a_table_as_people_save_it_reads_like_a_clean_one(read, name):
    assert read(SAME[name]) == Z


@pytest.mark.filterwarnings("ignore::momentlp.InputWarning")
@pytest.mark.parametrize("encoding", ["cp1252", "cp1251", "gbk"])
def test_a_legacy_code_page_in_a_note_is_no_obstacle(read, encoding):
    note = {"cp1252": "café", "cp1251": "среда", "gbk": "星期三"}[encoding]
    assert read(CLEAN.replace("wed", note).encode(encoding)) == Z


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (CLEAN + "Total,6900.5,27.25\n", "line 5: left out as a summary"),
        (CLEAN + "Sum:,6901,27\nAverage,2300,9\n", "left out as a summary"),
        (CLEAN + ",6900.5,27.25\n", "line 5: left out as a total"),
        (CLEAN.replace("wed", "Week 1 total,4600.5,18.25\nwed"), "line 4: left out as a total"),
        (CLEAN.replace("wed", "Total 2025,4600.5,18.25\nwed"), "line 4: left out as a total"),
        (CLEAN.replace("mon", "Total,6900.5,27.25\nmon"), "line 2: left out as a total"),
        (CLEAN.replace("wed", "Total 2025,,\nwed"), "line 4: left out as a total"),
        (CLEAN + "All,6900.5,27.25\n", "line 5: left out as a summary"),
        (CLEAN + ",6900.5,27.25\nAverage,2300,9\n", "left out as a (total|summary)"),
        (CLEAN.replace("tue", "# sun,9999,9\ntue"), "line 3: left out as a comment"),
        (CLEAN.replace("wed", "2026\nday,molding,assembly\nwed"), "line 4: left out as the title"),
        (CLEAN + "Source: the plant, third shift\n", "line 5: left out as a note"),
        ("molding,assembly,paint\n2100.5,8,1 t\n2500,10.25,2 t\n2300,9,", "'paint'.*unused"),
        ("molding,assembly,days\n2100.5,8,5\n2500,10.25,2\n2300,9,3", "pass weights='days'"),
        (CLEAN.replace("mon", ",(1000 h),h\nmon"), "line 2: left out as a row of units"),
        (CLEAN.replace("mon", "text,-,-\nmon"), "line 2: left out as a row of units"),
        (CLEAN + "Source: the plant\n", "line 5: left out as a note"),
        (
            CLEAN + "thu,,9\nfri,n/a,\n",
            r"3 empty cells \(2 in 'molding', 1 in 'assembly'\).*line 5",
        ),
        (CLEAN.replace("tue", '"sun,1,2\ntue"'), "line 3: a quoted cell runs over several"),
        (CLEAN + "thu,2400\n", "1 row with fewer cells than the header, first on line 5"),
        (CLEAN.replace("tue", "Total"), "labelled as a total, but not the sum"),
        (CLEAN.replace("10.25", '"10,25"').replace(",8", ",8.0"), "both decimal points and"),
        ("molding,assembly,paint\n2100.5,8,1\n2500,10.25,1\n2300,9,1", "column 'paint'.*unused"),
    ],
)
def test_what_is_left_out_or_doubtful_is_reported(read, content, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(content) == Z


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        ("molding,assembly\n", "no rows of data"),
        ("molding,assembly,prob\n", "no rows of data"),
        (CLEAN.replace("molding", "moulding"), "no column for 'molding'. Did you mean 'moulding'"),
        ("a,b\n1,2\n", "no column is named after.*'molding', 'assembly'"),
        ("molding assembly\n1 2\n", "not spaces"),
        ('molding,assembly\n"1,125",8\n2,9\n', "1,125 could be 1.125 or 1125"),
        (CLEAN.replace("day", "Molding"), "columns 1 and 2 are both 'molding'"),
        (CLEAN.replace("2500", "about 2500"), "line 3, column 'molding': 'about 2500' is not a"),
        (CLEAN.replace("2500", "#DIV/0!"), "'#DIV/0!' is not a number"),
        (CLEAN.replace("2500", "-"), "'-' is not a number"),
        (CLEAN.replace("2500", "inf"), "line 3, column 'molding': inf"),
        (CLEAN.replace("2500", "2,500"), "line 3: it has more cells"),
        ("molding,assembly,note\n1,2,\n2,500,9,\n", "line 3: it has more cells"),
        ("molding;assembly\n21.500;8\n", "21.500 could be 21.5 or 21500.*decimal="),
        ('molding,assembly\n"21,500",8\n', "21,500 could be 21.5 or 21500.*decimal="),
        ("molding;assembly\n21.500;8,500\n", "21.500 could be 21.5 or 21500"),
        ("molding,assembly\n1,2\n3,4\n5,6\n9,12\n", "line 5.*totals=True.*totals=False"),
    ],
)
def test_bad_or_ambiguous_tables_are_refused_with_the_cause(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sheet": "2025"}, "not a workbook"),
        ({"sheet": 1}, "the sheet's name"),
        ({"totals": "yes"}, "True, False or None"),
        ({"long": "name"}, "columns of names and of values"),
        ({"long": ("day", "molding"), "across": True}, "not both"),
        ({"long": ("day", "molding")}, "none of 'mon', 'tue', 'wed' is an uncertain"),
        ({"encoding": "cp9"}, "such as 'cp1252'"),
    ],
)
def test_options_that_do_not_fit_are_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN, **options)


def test_the_options_settle_what_is_ambiguous(read):
    assert read("molding;assembly\n21.500;8\n", decimal=".") == [[21.5, 8]]
    assert read("molding;assembly\n21.500;1.001\n", decimal=",") == [[21500, 1001]]
    summed = "molding,assembly\n1,2\n3,4\n5,6\n9,12\n"
    assert [len(read(summed, totals=totals)) for totals in (True, False)] == [3, 4]
    with pytest.raises(InputError, match=r"line 2, column 'molding'.*decimal mark"):
        read(CLEAN, decimal=",")


def test_a_decimal_point_is_assumed_only_with_a_warning_unless_commas_delimit(read, book):
    assert read("molding,assembly\n21.500,8\n") == [[21.5, 8]]
    with pytest.warns(InputWarning, match="decimal="):
        assert read("molding\tassembly\n21.500\t8\n") == [[21.5, 8]]
    with pytest.warns(InputWarning, match="decimal="):
        read_history(book(data=[["molding", "assembly"], ["21.500", 8]]), PROBLEM)


@pytest.mark.filterwarnings("ignore::momentlp.InputWarning")
def test_mutated_tables_give_a_result_or_an_input_error(read):
    rng = np.random.default_rng(0)
    pieces = [*',;\n"\t.-%(#\0é', "", "Total", "inf", "1e308", "molding", "\nTotal,1,1\n"]
    outcomes = set()
    for _ in range(500):
        text = [CLEAN, GERMAN, LONG, ACROSS][rng.integers(4)]
        for at in rng.integers(len(text), size=2):
            text = text[:at] + pieces[rng.integers(len(pieces))] + text[at + rng.integers(3) :]
        try:
            outcomes.add(bool(np.isfinite(read(text)).all()))
        except InputError:
            outcomes.add(None)
    assert outcomes == {True, None}


def test_one_column_settles_the_decimal_mark_of_another(read):
    assert read("molding;assembly\n21.500;8,5\n") == [[21500, 8.5]]
    assert read("molding;assembly\n21.500;8.5\n") == [[21.5, 8.5]]


@pytest.mark.filterwarnings("ignore:.*unused")
def test_an_unused_column_confirms_only_the_usual_decimal_mark(read):
    assert read("price;molding;assembly\n3,5;21.500;8\n") == [[21500, 8]]
    assert read('price,molding,assembly\n3.5,"21,500",8\n') == [[21500, 8]]
    with pytest.raises(InputError, match="decimal="):
        read("day;molding;assembly\n24.12;21.500;8\n")


def test_a_column_that_crosses_a_thousand_shows_its_separator(read):
    for text in ('980,"2,000"\n"1,100","3,000"', "980;2.000\n1.100;3.000"):
        with pytest.warns(InputWarning, match="read as the second.*decimal="):
            assert read(f"molding{text[3]}assembly\n{text}") == [[980, 2000], [1100, 3000]]
    with pytest.warns(InputWarning, match="read as the first.*decimal="):
        assert read("molding,assembly\n980,8\n1.100,9\n") == [[980, 8], [1.1, 9]]


@pytest.mark.filterwarnings("ignore::momentlp.InputWarning")
@pytest.mark.parametrize("label", ["Total", "Total 2025", "Average", "thu"])
def test_the_totals_option_drops_one_row(read, label):
    assert read(f"{CLEAN}{label},6900.5,27.25\n", totals=True) == Z


def test_a_comma_in_a_single_column_belongs_to_the_number(tmp_path):
    (tmp_path / "one.csv").write_text("Sales, by day\ndemand\n21,5\n7\n")
    problem = Problem([1], [1], D=[[1]], b_z=[[1]], z_names=["demand"])
    assert read_history(tmp_path / "one.csv", problem).z.tolist() == [[21.5], [7]]


def test_data_are_not_taken_for_the_header(read, tmp_path):
    with pytest.raises(InputError, match="several columns"):
        read("a,b,note\n1,2,molding\n3,4,5\n")
    (tmp_path / "one.csv").write_text(",1,2\n0,7,8\n3,1,2\n")
    problem = Problem([1], [1], D=[[1]], b_z=[[1, 1]], z_names=["1", "2"])
    assert read_history(tmp_path / "one.csv", problem).z.tolist() == [[7, 8], [1, 2]]


def test_columns_of_text_are_noted_as_unused(read, caplog):
    with caplog.at_level(logging.INFO, "momentlp"):
        read(CLEAN)
    assert "unused columns: 'day'" in caplog.text


@pytest.mark.parametrize("seed", range(20))
def test_random_tables_from_the_csv_module_come_back_exactly(tmp_path, seed):
    rng = np.random.default_rng(seed)
    z = (rng.standard_normal((30, 2)) * 10.0 ** rng.integers(0, 8)).round(2)
    group, mark = [("", "."), ("", ","), (",", "."), (".", ","), (" ", ",")][seed % 5]
    with open(tmp_path / "z.csv", "w", newline="", encoding="utf-8") as stream:
        writer = csv.writer(stream, delimiter=",;\t|"[seed % 4])
        writer.writerow(["molding", "note", "assembly"])
        for row in z:
            a, b = (f"{value:,.2f}".translate({44: group, 46: mark}) for value in row)
            writer.writerow([a, "x" + "".join(rng.choice(list('a";\té '), 4)), b])
    assert np.array_equal(read_history(tmp_path / "z.csv", PROBLEM).z, z)


def test_a_workbook_is_searched_for_its_table(book):
    rows = [[], [None, "Hours"], [None, "Molding ", "assembly"], [None, "2,100.5", 8], []]
    path = book(notes=[["Read me"]], data=[*rows, *([None, *row] for row in Z[1:])])
    assert read_history(path, PROBLEM).z.tolist() == Z


def test_two_sheets_with_a_table_need_a_choice(book):
    path = book(old=[["molding", "assembly"], [1, 2]], new=[["molding", "assembly"], *Z])
    with pytest.raises(InputError, match="sheet="):
        read_history(path, PROBLEM)
    with pytest.raises(InputError, match="no sheet 'newer', only 'old', 'new'"):
        read_history(path, PROBLEM, sheet="newer")
    assert read_history(path, PROBLEM, sheet="New").z.tolist() == Z


@pytest.mark.parametrize("cell", [True, pd.Timestamp("2026-01-05").to_pydatetime()])
def test_a_date_or_a_truth_value_is_no_number(book, cell):
    with pytest.raises(InputError, match=r"row 3, column 'molding'.*not a number"):
        read_history(book(data=[["molding", "assembly"], [1, 2], [cell, 2]]), PROBLEM)


def test_damaged_and_oversized_files_are_refused(book, read, tmp_path, monkeypatch):
    path = book(data=[["molding", "assembly"], *Z])
    with pytest.raises(InputError, match="cannot be read as an xlsx"):
        read(path.read_bytes()[:500])
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("padding", bytes(2**21))
    monkeypatch.setattr(workbook, "MOST_UNPACKED_BYTES", 2**20)
    with pytest.raises(InputError, match="more than 1 MiB"):
        read_history(path, PROBLEM)
    monkeypatch.setattr(sources, "MOST_CELLS", 8)
    with pytest.raises(InputError, match="more than 8 cells"):
        read(CLEAN)


def test_data_frames_and_dicts():
    frame = pd.DataFrame(
        Z, columns=["Molding", "assembly "], index=pd.date_range("2026", periods=3)
    )
    polars = pl.from_pandas(frame.reset_index(names="date"))
    for table in (
        *(frame, frame.astype(str), frame.convert_dtypes(), frame.to_dict("list")),
        *(polars, polars.cast(pl.String), polars.to_arrow()),
    ):
        assert read_history(table, PROBLEM).z.tolist() == Z
    holed = frame.convert_dtypes()
    holed.iloc[1, 0] = pd.NA
    for table in (holed, pl.from_pandas(holed)):
        with pytest.warns(InputWarning, match="1 empty cell"):
            assert read_history(table, PROBLEM).z.tolist() == [Z[0], Z[2]]
    with pytest.raises(InputError, match=r"lengths \[1, 2\]"):
        read_history({"molding": [1, 2], "assembly": [1]}, PROBLEM)
    with pytest.raises(InputError, match="'molding' is not a flat list"):
        read_history({"molding": "21", "assembly": [1, 2]}, PROBLEM)
    with pytest.raises(InputError, match="row 1, column 'molding': inf"):
        read_history({"molding": [None, 10**400], "assembly": [1, 2]}, PROBLEM)
    with pytest.raises(InputError, match="pass a file's path, a data frame"):
        read_history(np.array(Z), PROBLEM)


def test_parquet(read, monkeypatch):
    frame = pd.DataFrame(Z, columns=["molding", "assembly"], index=[7, 3, 9])
    assert read(frame.to_parquet()) == Z
    with pytest.raises(InputError, match="cannot be read as Parquet"):
        read(frame.to_parquet()[:-20])
    content = frame.to_parquet()
    monkeypatch.setitem(sys.modules, "pyarrow", None)
    with pytest.raises(InputError, match="extra 'parquet'"):
        read(content)


@pytest.mark.parametrize(
    "heading", ["year", "Fiscal Year", "week_no", "store id", "", "Unnamed: 0"]
)
def test_a_label_is_not_taken_for_a_misspelt_name(heading):
    problem = Problem([1], [1], D=[[1]], b_z=[[1, 1]], z_names=["pears", "apples"])
    table = {heading: [2021, 2024], "apples": [1, 2]}
    assert len(read_history(table | {"pears": [3, 4]}, problem)) == 2
    with pytest.raises(InputError, match=r"no column for 'pears'\. Add it"):
        read_history(table, problem)
