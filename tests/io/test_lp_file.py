import gzip
from dataclasses import replace
from math import inf

import highspy
import numpy as np
import pytest
from scipy.sparse import csc_array

import momentlp as mlp
from momentlp.io.linear_model import Entry, Part
from momentlp.io.lp_file import read_lp_file
from momentlp.io.stages import two_stage_problem
from momentlp.io.text import read_text
from support.smps_files import CORE, CORE_AS_LP


@pytest.fixture
def read(tmp_path):
    def read(text, name="model.txt"):
        (tmp_path / name).write_bytes(text if isinstance(text, bytes) else text.encode())
        return read_lp_file(tmp_path / name)

    return read


def lp(rows):
    return f"Maximize\n gain: 2 x + 3 y\nSubject To\n {rows}\nEnd\n"


@pytest.mark.parametrize("suffix", ["mps", "lp"])
@pytest.mark.parametrize("seed", range(10))
def test_a_model_that_highs_wrote_comes_back(tmp_path, seed, suffix):
    rng = np.random.default_rng(seed)
    matrix = rng.integers(-3, 4, (5, 6)) / 4
    ends = np.array([(0, inf), (-inf, inf), (-inf, -2), (1, 1), (-3, inf), (0, 4), (-5, -1)])
    lower, upper = ends[rng.integers(7, size=6)].T
    row_lower, row_upper = ends[rng.choice([0, 2, 3, 4] + [5, 6] * (suffix == "mps"), 5)].T
    cost, integer = rng.integers(1, 9, 6) / 2, rng.integers(2, size=6, dtype=np.int32)
    stored, highs = csc_array(matrix), highspy.Highs()
    highs.silent()
    highs.passModel(
        6, 5, stored.nnz, 1, (-1) ** seed, 2.5, cost, lower.copy(), upper.copy(), row_lower.copy(),
        row_upper.copy(), stored.indptr, stored.indices, stored.data, integer,
    )  # fmt: skip
    highs.writeModel(str(tmp_path / f"model.{suffix}"))

    model = read_lp_file(tmp_path / f"model.{suffix}")
    assert (model.maximize, model.offset) == (seed % 2, 2.5)
    found = model.matrix.to_scipy().toarray(), model.cost, model.lower, model.upper, model.integer
    found += (np.where(model.sense == 1, model.rhs - model.width, model.rhs),)
    found += (np.where(model.sense == -1, model.rhs + model.width, model.rhs),)
    np.testing.assert_equal(found, (matrix, cost, lower, upper, integer, row_lower, row_upper))


@pytest.mark.parametrize("text", [CORE, CORE_AS_LP], ids=["mps", "lp"])
def test_content_tells_the_format(read, text):
    model = read(gzip.compress(text.replace("X1", "Ä1").encode("utf-16")), "model.lp")
    assert model.objective_name == "COST" and model.column_names[0] == "Ä1"
    assert model.rhs.tolist() == [12.5, 4, 3, 9]


def test_lp_spellings_that_highs_alone_would_miss(read):
    model = read(lp("cap[a-b]: x\xa0+ 1e-11 y \\* why *\\ \u2212 flow[1,2] <= 5\n x + x >= -1e30"))
    assert model.column_names == ("x", "y", "flow[1,2]") and model.row_names == (
        "cap[a-b]",
        "row 2",
    )
    assert model.matrix.to_scipy().toarray().tolist() == [[1, 1e-11, -1], [2, 0, 0]]
    assert model.sense.tolist() == [1, -1] and model.rhs.tolist() == [5, -inf]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (lp("x + 3 <= 5"), "line 4: a constant on the left"),
        (lp("x y <= 5"), "line 4: expected"),
        (lp("1 <= x + y <= 5"), "line 4: .*two rows"),
        (lp("r: 6 <= x + y <= 5"), "line 4: no value of 'r'"),
        (
            lp("x + gen <= 5\nGeneral\n gen"),
            "line 6: the variable 'gen' would be read as a heading",
        ),
        (lp("x + bin <= 5\nGeneral\n bin\n x"), "line 6: the variable 'bin'"),
        (lp("x + semi <= 5\nGeneral\n semi"), "line 6: the variable 'semi'"),
        (lp("2,5x <= 5"), "line 4: a number has a comma"),
        (lp("2 (x + y) <= 5"), "line 4: .*Multiply them out"),
        (lp("2(x) + y <= 5"), "line 4: .*Multiply them out"),
        (lp("x + y(-1) <= 5"), "line 4: .*Multiply them out"),
        (lp("y <= x"), "line 4: .*variables on the left"),
        (lp("x <= 5;"), "line 4: .*no semicolons"),
        (lp("x <= 5 # hours"), "line 4: .*backslash"),
        (lp("x <= 5,000"), "line 4: .*no commas"),
        (lp("machine hours: x <= 5"), "line 4: .*underscores"),
        (lp("x/2 <= 5"), "line 4: .*no division"),
        (lp("1e-14 x <= 5"), "not between 1e-12"),
        (lp("c: x <= 5\n c: y <= 5"), "line 5: the row 'c' is defined twice"),
        (lp("x <= 5\nBounds\n y <= -1"), "line 6: no value of 'y'"),
        (lp("[ x^2 ] <= 5"), "line 4: .*quadratic"),
        (lp("x <= 5\nSemi-continuous\n x"), "line 5: .*semi-continuous"),
        (lp("x <= 5\nSOS\n s: S1:: x:1 y:2"), "line 5: .*SOS"),
        (lp("y = 1 -> x <= 5"), "line 4: .*indicator"),
        (lp("x <= 5").removesuffix("End\n"), "expected `end`"),
        ("max: 2x;\nc: x <= 1;", "CPLEX LP format"),
        (CORE.replace("ENDATA", "QUADOBJ\n X1 X1 2\nENDATA"), "line 23: .*quadratic"),
        (CORE.replace("ENDATA", "QCMATRIX SPACE\n X1 X1 2\nENDATA"), "line 23: .*quadratic"),
        (CORE.replace("ENDATA", "SOS\n S1 SET\nENDATA"), "line 23: .*SOS"),
        (CORE.replace("UP BND", "SC BND"), "line 22: .*semi-continuous"),
        (CORE.replace(" N  COST", " E  COST"), "no objective"),
        (lp("x + y; <= 5"), "line 4: 'y;' has a stray mark"),
        (lp("x <= 5").replace("2 x", "2e20 x"), "1e20"),
        ("Minimize\n 0\nEnd\n", "no variables"),
        (CORE.replace("ROWS", "ROW"), "line 2: expected an MPS section"),
        (CORE.replace("ROWS", "OBJSENSE MOST\nROWS"), "line 2: expected MAX or MIN"),
        (CORE.replace("ROWS", "OBJNAME COSTS\nROWS"), "Did you mean 'COST'"),
        (CORE.replace("    Y4", " M 'MARKER' 'SOSORG'\n Y4"), "line 17: .*SOS"),
        (CORE.replace("    Y4", " M 'MARKER' 'INT'\n Y4"), "line 17: expected the marker"),
        (CORE.replace("BOUNDS", " RHS SPACE 9\nBOUNDS"), "line 21: 'SPACE' has two values"),
        (CORE.replace("BOUNDS", " RHS COST 1e30\nBOUNDS"), "infinite constant"),
        (CORE.replace("ENDATA", " LO BND Y3 3\nENDATA"), "line 23: no value of 'Y3'"),
        (CORE.replace("ENDATA", " FX Y3\nENDATA"), "line 23: expected a bound"),
        ("ROWS\n N COST\nENDATA", "no COLUMNS"),
        (gzip.compress(CORE.encode())[:-20], "cut short"),
        (b"PK\x03\x04\x14\x00\x00\x00\x08\x00", "zip archive"),
    ],
    ids=lambda value: value if len(value) < 45 and isinstance(value, str) else "",
)
def test_refusals(read, text, message):
    with pytest.raises(mlp.InputError, match=rf"model\.txt.*{message}"):
        read(text)


def test_a_named_row_can_be_a_range(read):
    model = read(
        lp("a: -1.5 <= x + y <= 5\n b: 2 <= x <= inf\n c: -inf <= y <= 3\n d: 1 <= x <= 1")
    )
    assert (model.sense.tolist(), model.rhs.tolist()) == ([1, -1, 1, 0], [5, 2, 3, 1])
    assert model.width.tolist() == [6.5, inf, inf, inf]


@pytest.mark.parametrize("name", ["gen", "bin", "st", "bound", "max", "end"])
@pytest.mark.parametrize(("bound", "ends"), [("free", (-inf, inf)), ("<= 4", (0, 4))])
def test_a_continuous_variable_can_have_the_name_of_a_heading(read, name, bound, ends):
    model = read(lp(f"r: {name} + x <= 5\nBounds\n {name} {bound}\nGeneral\n x"))
    assert model.column_names == ("x", "y", name) and model.integer.tolist() == [1, 0, 0]
    assert (model.lower[2], model.upper[2]) == ends


def numbers(model):
    matrix = model.matrix.to_scipy().toarray()
    return [part.tolist() for part in (matrix, model.cost, model.rhs, model.lower, model.upper)]


def test_the_objective_can_be_named_and_a_free_bound_can_have_a_number(read):
    text = CORE.replace("ROWS", "OBJSENSE\n MAXIMISE\nOBJNAME\n COST\nROWS\n N  NOTE")
    model = read(text.replace("ENDATA", " MI BND Y1 0\n FR Y2 0\nENDATA"))
    assert (model.maximize, model.objective_name) == (True, "COST")
    assert model.cost.tolist() == [2, 3, 7, 8, -1, 0.5]
    assert model.lower.tolist() == [0, 0, -inf, -inf, 0, 0]


def test_a_blank_name_in_fixed_mps_repeats_the_one_before(read):
    blank = CORE.replace("X1        NEED1", " " * 10 + "NEED1").replace(
        "RHS       NEED2", " " * 10 + "NEED2"
    )
    assert numbers(read(blank)) == numbers(read(CORE))
    assert numbers(read(blank.replace("X1", "X 1").replace("X 1 ", "X 1"))) == numbers(read(CORE))
    with pytest.raises(mlp.InputError, match="line 10: expected a column"):
        read(CORE.replace("X1        NEED1", "NEED1"))


@pytest.mark.parametrize(
    ("before", "lines"),
    [
        ("BOUNDS", "    OTHER     SPACE              1.0\n              COST               5.0"),
        ("ENDATA", " UP OTHER     Y3                 1.0\n UP           Y4                 5.0"),
    ],
)
def test_a_blank_name_belongs_to_a_set_that_is_left_out(read, before, lines):
    with pytest.warns(mlp.InputWarning, match="'OTHER' is left out"):
        model = read(CORE.replace(before, f"{lines}\n{before}"))
    assert numbers(model) == numbers(read(CORE)) and model.offset == 0


@pytest.mark.parametrize("comment", ["$cost", "$ cost", "$cost 5", "$", "$SPACE     9.0"])
@pytest.mark.parametrize("column", ["X1", "X 1", "$X"])
def test_a_dollar_starts_a_comment(read, comment, column):
    lines = CORE.replace("X1 ", f"{column:3}").split("\n")
    text = "\n".join(f"{line:39}{comment}" if 0 < len(line) < 39 else line for line in lines)
    assert numbers(read(text)) == numbers(read(CORE))


def test_a_name_can_start_with_a_dollar(read):
    model = read(CORE.replace("NEED1", "$NEED").replace("Y3", "$Y"))
    assert numbers(model) == numbers(read(CORE)) and model.row_names[1] == "$NEED"


def test_typeset_signs_and_colons_after_headings(read):
    model = read("Maximize:\n x + y\nSubject To:\n a:\n 2\u00d7x + y \u2264 5\n y \u2265 1\nEnd")
    assert model.column_names == ("x", "y") and model.row_names[0] == "a"
    assert model.matrix.to_scipy().toarray().tolist() == [[2, 1], [0, 1]]
    assert model.sense.tolist() == [1, -1]


def test_a_binary_variable_stays_binary_whatever_its_bounds(read):
    with pytest.warns(mlp.InputWarning, match="'x' is binary"):
        model = read(lp("x + y <= 9\nBounds\n -2 <= x <= 5\n y <= 5\nBinary\n x\nGeneral\n y"))
    assert (model.lower.tolist(), model.upper.tolist()) == ([0, 0], [1, 5])


def test_doubtful_readings_warn(read):
    with pytest.warns(mlp.InputWarning, match="'x' and 'X' are two variables"):
        read(lp("X + y <= 5"))
    with pytest.warns(mlp.InputWarning, match="line 6: 'yy' is in no row.*Did you mean 'y'"):
        read(lp("x + y <= 5\nBounds\n yy <= 1"))
    with pytest.warns(mlp.InputWarning, match="line 22: 'Y3' has a negative upper bound"):
        assert read(CORE.replace("Y3                 2.0", "Y3 -2")).lower[4] == -inf
    with pytest.warns(mlp.InputWarning, match="'Y4', are read as binary"):
        model = read(CORE.replace("    Y4", " M 'MARKER' 'INTORG'\n Y4"))
    assert model.upper[5] == 1 and model.integer.tolist() == [0, 0, 0, 0, 0, 1]


def test_a_row_with_no_y_is_in_x_unless_it_is_uncertain(read):
    model = read(lp("a: x <= 5\n b: x <= 6\n c: x + y <= 7\n d: y >= -inf"))
    problem = two_stage_problem(model, [0], [Entry(Part.RHS, model.rows["b"])])
    assert problem.x_constraint_names == ("a",) and problem.row_names == ("b", "c")
    assert problem.b.tolist() == [0, 7] and problem.b_z.toarray().tolist() == [[1], [0]]
    with pytest.raises(mlp.InputError, match="'d' constrains nothing"):
        two_stage_problem(model, [0], [Entry(Part.RHS, model.rows["d"])])


def test_a_row_that_can_never_hold_is_refused(read):
    with pytest.raises(mlp.InputError, match="'NEED1' can never hold"):
        two_stage_problem(read(CORE.replace("4.0", "1e30")), [0, 1], [])


def test_a_name_that_is_taken_gets_a_number(read):
    model = read(lp("a: x + y <= 5\n b: x - y <= 5"))
    model = replace(model, row_names=("upper bound of y", "upper bound of y (2)"))
    names = two_stage_problem(model, [0], [Entry(Part.UPPER, column=1)]).row_names
    assert names == (*model.row_names, "upper bound of y (3)")


def test_files_that_cannot_be_read(tmp_path):
    packed = tmp_path / "plan.lp.gz"
    packed.write_bytes(gzip.compress(b" " * 2**21))
    with pytest.raises(mlp.InputError, match="limit of 1 MiB, unpacked"):
        read_text(packed, most_bytes=2**20)
    for path, message in [
        (tmp_path, "folder"),
        (tmp_path / "plan.lp", "Did you mean"),
        (3, "path"),
    ]:
        with pytest.raises(mlp.InputError, match=message):
            read_text(path)


@pytest.mark.parametrize(
    ("content", "text"),
    [(b"\x80 \xe9t\xe9 \x81", "€ été \x81"), ("été ".encode() + b"\xe9", "été é")],
    ids=["Windows-1252", "UTF-8 with a stray byte"],
)
def test_unmarked_encodings(tmp_path, content, text):
    (tmp_path / "names").write_bytes(content)
    assert read_text(tmp_path / "names") == text


def test_an_older_highs_is_not_trusted_with_the_lp_format(read, monkeypatch):
    monkeypatch.setattr(highspy.Highs, "versionMinor", lambda self: 15)
    with pytest.raises(mlp.InputError, match=r"highspy>=1\.16"):
        read(CORE_AS_LP)


@pytest.mark.parametrize(
    "term", ["2·x", "$5x", "1'000x", "1_000x", "10%", "x²", "x\u20102y", "x\u200b"]
)
def test_a_term_that_is_read_as_a_name_gets_a_warning(read, term):
    with pytest.warns(mlp.InputWarning, match="line 4.*a variable of its own"):
        read(f"Maximize\n x + y\nSubject To\n y + {term} <= 4\nEnd\n")


@pytest.mark.filterwarnings("error")
def test_unusual_names_get_no_warning(read):
    names = ("x", "y", "_x", "x[y]", "$cash", "col·lecció", "größe")
    model = read(f"Maximize\n {' + '.join(names)}\nSubject To\n x + y <= 4\nEnd\n")
    assert model.column_names == names
