import numpy as np
import pandas as pd
import pytest

from momentlp import InputError, InputWarning, Problem, read_history

pytestmark = pytest.mark.filterwarnings("error::momentlp.InputWarning")

Z = [[21.5, 8], [25, 10]]
LONG = "year,name,value\n2021,molding,21.5\n2021,assembly,8\n2022,assembly,10\n2022,molding,25\n"
ACROSS = "name,Mon,Tue\nmolding,21.5,25\nassembly,8,10\n"


def with_column(text, *cells):
    return "".join(f"{line},{cell}\n" for line, cell in zip(text.split(), cells, strict=True))


SAME = {
    "long": LONG,
    "other headings": LONG.replace("name,value", "machine,hours worked"),
    "dates and currency": LONG.replace(",mol", "-01-31,mol").replace(",ass", "-01-31,ass"),
    "a title that is a name": "Molding\n\n" + LONG,
    "units": with_column(LONG, "unit", "h", "min", "min", "h"),
    "a note": with_column(LONG, "note", "", "strike", "", ""),
    "a row index": with_column(LONG, "id", 1, 2, 3, 4),
    "a price beside the value": with_column(LONG, "price", 5, 7, 7, 5),
    "decimal commas": LONG.replace(",", ";").replace(".", ","),
    "no header": LONG.partition("\n")[2],
    "across": ACROSS,
    "across years": ACROSS.replace("name,Mon,Tue", "Hours\n,2021,2022"),
    "across, with currency": "name,Mon,Tue\nmolding,$21.5,$25\nassembly,$8,$10\n",
    "across, with a name in the corner": ACROSS.replace("name", "molding"),
    "across, with no header": ACROSS.partition("\n")[2],
    "across, with a code": "code,name,unit,Jan,Feb\n7,molding,h,21.5,25\n9,assembly,h,8,10\n",
    "across, with a row of labels": ACROSS.replace("molding", "weather,sun,rain\nmolding"),
    "across, with the names last": "Mon,Tue,name\n21.5,25,molding\n8,10,assembly\n",
    "across words": ACROSS.replace("name,Mon,Tue", ",low,high"),
}


@pytest.mark.parametrize("name", SAME)
def test_a_clear_layout_is_read_with_a_note(read, caplog, name):
    with caplog.at_level("INFO", "momentlp"):
        assert read(SAME[name]) == Z
    assert "names from" in caplog.text


@pytest.mark.parametrize(
    ("content", "warning"),
    [
        (LONG + "2022,moulding,3\n", "the name 'moulding'.*Did you mean 'molding'"),
        (LONG + "2023,molding,3\n", "1 empty cell.*line 6"),
        (LONG + "Total,molding,46.5\nTotal,assembly,18\n", "line 6: left out as a summary"),
        ("name,value\nmolding,21.5\nmolding,25\nassembly,8\nassembly,10\n", "paired in order"),
        (with_column(ACROSS, "Total", 46.5, 18), "column 'Total': left out"),
        (with_column(ACROSS, "Average", 23.25, 9), "column 'Average': left out"),
        (with_column(ACROSS, "Wed", "", 9), "1 empty cell.*column 'Wed'"),
        (ACROSS + "Total,29.5,35\n", "the name 'Total'"),
        (ACROSS.replace("Mon,Tue", "plan,actual"), "each read as an observation.*across=True"),
    ],
)
def test_what_is_left_out_or_doubtful_is_reported(read, content, warning):
    with pytest.warns(InputWarning, match=warning):
        assert read(content) == Z


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (LONG + "2021,Molding,3\n", "line 2: 'molding' is also on line 6, with the same 'year'"),
        (LONG.replace("25", "oops"), "line 5, column 'value': 'oops' is not a number"),
        (LONG.replace("2021,assembly", "2021,"), "line 3: the row has no name"),
        (with_column(LONG.replace("value", "hours"), "cost", 1, 2, 3, 4), "long=.*across=True"),
        (with_column(LONG, "for", *["molding", "assembly"] * 2), "both 'name' and 'for'"),
        ("name,value\nmolding,1\nmolding,2\nassembly,3\n", "which rows were observed together"),
        (with_column(ACROSS, "price", 5, 7), "long=.*across=True"),
        ("name,Mon,Tue,Wed\nmolding,1,x,3\nassembly,1,y,3\n", "line 2, column 'Tue': 'x' is not"),
        (ACROSS.replace("Mon,Tue", "hours 2024,cost 2024"), "long=.*across=True"),
        ("name,min,max,mean\nmolding,21,25,23\nassembly,8,10,9\n", "table of moments"),
        (ACROSS.replace("molding", "moulding"), "no column for 'molding'. Did you mean 'moulding'"),
    ],
)
def test_a_doubtful_layout_is_refused_with_the_cure(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_column_of_totals_is_left_out_of_each_sites_observations(read):
    rows = "n,molding,1,2,3\nn,assembly,3,4,7\ns,molding,5,6,11\ns,assembly,7,8,15\n"
    with pytest.warns(InputWarning, match="'Total' left out as a summary"):
        assert read("site,name,Mon,Tue,Total\n" + rows) == [[1, 3], [2, 4], [5, 7], [6, 8]]


def test_the_options_settle_the_layout(read):
    two = with_column(LONG.replace("value", "hours"), "cost", 5, 7, 7, 5)
    assert read(two, long=("name", "hours")) == Z
    assert read(two, long=("name", "cost")) == [[5, 7], [5, 7]]
    assert read(ACROSS.replace("Mon,Tue", "min,max"), across=True, totals=False) == Z
    with pytest.raises(InputError, match="Did you mean 'hours'"):
        read(two, long=("name", "hour"))


@pytest.mark.parametrize("seed", range(6))
def test_what_pandas_melts_or_transposes_comes_back(read, book, seed):
    rng = np.random.default_rng(seed)
    names = ["molding", "assembly"]
    problem = Problem([1], [1], D=[[1]], b_z=[[1, 1]], z_names=names)
    index = pd.MultiIndex.from_product([["n", "s"], [2021, 2022, 2023]], names=["site", "year"])
    frame = pd.DataFrame(rng.normal(size=(6, 2)).round(4), index, names)
    long = frame.reset_index().melt(["site", "year"]).sample(frac=1, random_state=seed)
    by_site = long.pivot(index=["site", "variable"], columns="year", values="value")
    across = frame.reset_index(drop=True).T
    sheet = book(data=[[*long.columns], *long.to_numpy().tolist()])
    found = [read_history(table, problem).z.tolist() for table in (long, by_site, across, sheet)]
    found += [read(table.to_csv()) for table in (long, by_site, across)]
    assert all(sorted(z) == sorted(frame.to_numpy().tolist()) for z in found)
