"""What an SMPS file can say, each against an extensive form that is built without the reader."""

import bz2
import gzip
import lzma
from math import inf

import pytest

import momentlp as mlp
from momentlp.io.smps import read_smps
from support.extensive_lp import extensive_optimum
from support.smps_files import (
    CORE,
    CORE_AS_LP,
    EXPLICIT_TIME,
    SCENARIOS,
    STOCH,
    TIME,
    optimum,
    write,
)  # fmt: skip


def value(*files):
    status, objective = extensive_optimum(*read_smps(*files))
    assert status == "optimal"
    return pytest.approx(objective)


def either(key, first, second, **always):
    return [(0.5, {**always, key: first}), (0.5, {**always, key: second})]


def two_values(entry, first, second, mode=""):
    return f"INDEP DISCRETE {mode}\n {entry} {first} 0.5\n {entry} {second} 0.5"


def ranged(lines):
    return CORE.replace("BOUNDS", f"RANGES\n {lines}\nBOUNDS")


NEED = either("NEED1", (2, inf), (7, inf))
FEATURES = {
    "add": (CORE, two_values("RHS NEED1", -2, 3, "ADD"), NEED),
    "multiply": (CORE, two_values("RHS NEED1", 0.5, 1.75, "MULTIPLY"), NEED),
    "another set name": (CORE, two_values("right NEED1", 2, 7), NEED),
    "technology": (CORE, two_values("X1 NEED1", 0.5, 2), either(("X1", "NEED1"), 0.5, 2)),
    "absent from the core": (CORE, two_values("X1 NEED2", 1, 2), either(("X1", "NEED2"), 1, 2)),
    "scaled technology": (
        CORE, two_values("X2 NEED2", 0.5, 2, "MULTIPLY"), either(("X2", "NEED2"), 0.5, 2)
    ),
    "cost": (CORE, two_values("Y1 COST", 0.1, 3), either(("Y1", "COST"), 0.1, 3)),
    "first-stage cost": (CORE, two_values("X1 COST", 1, 5), either(("X1", "COST"), 1, 5)),
    "constant": (CORE, two_values("RHS COST", 10, 30), either("constant", -10, -30)),
    "added constant": (
        CORE.replace("BOUNDS", " RHS COST 5\nBOUNDS"),
        two_values("RHS COST", 10, 30, "ADD"),
        either("constant", -15, -35),
    ),
    "upper bound": (CORE, two_values("UP BND Y4", 1, 5), either("Y4", (0, 1), (0, 5))),
    "lower bound": (CORE, two_values("LO Y3", -3, 1), either("Y3", (-3, 2), (1, 2))),
    "fixed value": (CORE, two_values("FX BND Y3", -1, 4), either("Y3", (-1, -1), (4, 4))),
    "a range moves with its row": (
        ranged("RNG NEED1 -1"), two_values("RHS NEED1", 2, 7), either("NEED1", (2, 3), (7, 8))
    ),
    "an equation's range, upward": (
        ranged("R BALANCE 2"), two_values("RHS BALANCE", 2, 9), either("BALANCE", (2, 4), (9, 11))
    ),
    "an equation's range, downward": (
        ranged("R BALANCE -2"), two_values("RHS BALANCE", 2, 9), either("BALANCE", (0, 2), (7, 9))
    ),
    "a first-stage range": (
        ranged("R SPACE 0.25"),
        two_values("RHS NEED1", 1, 2),
        either("NEED1", (1, inf), (2, inf), SPACE=(12.25, 12.5)),
    ),
    "a random range": (
        ranged("R BALANCE -2"), two_values("R BALANCE", -1, -4), either("BALANCE", (8, 9), (5, 9))
    ),
    "a random range and right-hand side": (
        CORE,
        "BLOCKS\n BL B 0.5\n RHS BALANCE 1\n RANGES BALANCE 1\n BL B 0.5\n RANGES BALANCE 3",
        either("BALANCE", (1, 2), (1, 4)),
    ),
    "an infinite placeholder": (
        CORE.replace("NEED1              4.0", "NEED1 -1e30"), two_values("RHS NEED1", 2, 7), NEED
    ),
    "a recourse coefficient that never changes": (
        CORE, two_values("Y1 NEED1", 5, 5), [(1, {("Y1", "NEED1"): 5})]
    ),
    "scenarios inherit": (
        CORE,
        "SCENARIOS\n SC A 'ROOT' 0.1 NOW\n SC B A 0.2 LATER\n RHS NEED1 7\n"
        " SC C B 0.3 LATER\n RHS NEED2 6\n SC D ROOT 0.4 LATER\n RHS NEED2 1",
        [
            (0.1, {}),
            (0.2, {"NEED1": (7, inf)}),
            (0.3, {"NEED1": (7, inf), "NEED2": (6, inf)}),
            (0.4, {"NEED2": (1, inf)}),
        ],
    ),
    "a block's first outcome falls back on the core": (
        CORE,
        "INDEP DISCRETE\nBLOCKS DISCRETE ADD\n BL B T 0.5\n BL B T 0.5\n RHS NEED1 3",
        either("NEED1", (4, inf), (7, inf)),
    ),
    "nothing random": (CORE, "", [(1, {})]),
}  # fmt: skip


@pytest.mark.parametrize(("core", "stoch", "scenarios"), FEATURES.values(), ids=FEATURES)
def test_features(tmp_path, core, stoch, scenarios):
    assert optimum(scenarios) == value(write(tmp_path, core, stoch=f"STOCH\n{stoch}\nENDATA"))


SPELLINGS = {
    "as it is": lambda text: text,
    "lower case": str.lower,
    "CRLF and tabs": lambda text: text.replace("\n", "\r\n").replace("  ", "\t"),
    "CR": lambda text: text.replace("\n", "\r"),
    "no indent": lambda text: "\n".join(line.strip() for line in text.split("\n")),
    "all indented": lambda text: " " + text.replace("\n", "\n "),
    "spaces in names": lambda text: text.replace("NEED", "NE D").replace("Y1 ", "Y 1"),
    "stars and keywords as names": lambda text: text.replace("X1", "X*1").replace("X2", "BL"),
    "Fortran numbers": lambda text: text.replace("12.5", ".125D+02").replace("6.5", "65d-1"),
    "no set names": lambda text: text.replace("BND", "") if "ROWS" in text else text,
    "Latin-1 comment": lambda text: ("* \xe9t\xe9 \x85 \x81\n" + text).encode("latin-1"),
    "UTF-8 mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
}


@pytest.mark.parametrize("respell", SPELLINGS.values(), ids=SPELLINGS)
def test_spellings(tmp_path, respell):
    assert optimum(SCENARIOS) == value(write(tmp_path, *map(respell, (CORE, TIME, STOCH))))


def test_names_and_stages(tmp_path):
    problem, distribution = read_smps(write(tmp_path))
    assert problem.x_names == ("X1", "X2") and problem.y_names == ("Y1", "Y2", "Y3", "Y4")
    assert problem.x_constraint_names == ("SPACE",)
    assert problem.row_names == ("NEED1", "NEED2", "BALANCE")
    assert problem.z_names == distribution.names == ("NEED1", "NEED2", "BALANCE", "X2 in NEED2")
    assert distribution.count == 4


def test_an_lp_core_with_explicit_periods(tmp_path):
    assert optimum(SCENARIOS) == value(write(tmp_path, CORE_AS_LP, EXPLICIT_TIME))
    with pytest.warns(mlp.InputWarning, match="first appearance"):
        read_smps(write(tmp_path, CORE_AS_LP))


def test_an_integer_first_stage(tmp_path):
    core = CORE.replace("ENDATA", " UI BND X1 1e30\n LI BND X2 0\nENDATA")
    assert optimum(SCENARIOS, ["X1", "X2"]) == value(write(tmp_path, core)) != optimum(SCENARIOS)


@pytest.mark.parametrize(
    ("section", "expected"),
    [
        ("UNIFORM\n RHS NEED1 2 LATER 8", (2, 8, 5, 3)),
        ("UNIFORM MULTIPLY\n RHS NEED1 -2 1", (-8, 4, -2, 12)),
        ("UNIFORM\n RHS NEED1 2 2", (2, 2, 2, 0)),
        ("UNIFORM\n RHS COST 2 8", (-8, -2, -5, 3)),
        ("NORMAL\n RHS NEED1 5 9", (-inf, inf, 5, 9)),
        ("NORMAL\n RHS NEED1 1e6 4", (-inf, inf, 1e6, 4)),
        ("NORMAL ADD\n RHS NEED1 1 9", (-inf, inf, 5, 9)),
        ("NORMAL MULTIPLY\n RHS NEED1 1 0.25", (-inf, inf, 4, 4)),
    ],
)
def test_continuous_laws(tmp_path, section, expected):
    moments = read_smps(write(tmp_path, stoch=f"STOCH\nINDEP {section}\nENDATA"))[1].moments()
    found = moments.lower[0], moments.upper[0], moments.mean[0], moments.variance[0]
    assert found == pytest.approx(expected, rel=1e-9, abs=0)


def test_rounded_probabilities_are_scaled(tmp_path):
    with pytest.warns(mlp.InputWarning, match=r"shop.sto, line 3: .*'NEED1' sum to 0.99,"):
        distribution = read_smps(write(tmp_path, stoch=STOCH.replace("0.6", "0.59")))[1]
    assert distribution.probabilities[0] == pytest.approx([0.4 / 0.99, 0.59 / 0.99])


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("stoch", "RHS ", "B   ", "'B' is not a column"),
        ("stoch", "RHS       NEED1", "RHS SPACE", "'SPACE' is random, but belongs to the first"),
        ("time", "NEED1", "NEED2", "'NEED1' .*first stage"),
        ("core", "BOUNDS", " OTHER SPACE 99\nBOUNDS", "line 21: the RHS set 'OTHER' is left out"),
    ],
)
def test_warnings(tmp_path, file, old, new, message):
    text = {"core": CORE, "time": TIME, "stoch": STOCH}[file].replace(old, new)
    with pytest.warns(mlp.InputWarning, match=message):
        read_smps(write(tmp_path, **{file: text}))


@pytest.mark.parametrize(
    ("file", "old", "new", "message"),
    [
        ("core", "12.5", "12,5", "shop.cor, line 19: expected a number, but found '12,5'"),
        ("core", "12.5", "nan", "line 19: expected a number"),
        ("core", "X1        NEED1", "X1 NED1", "line 10: .*Did you mean 'NEED1'"),
        ("core", "X1        NEED1", "X1 SPACE", "line 10: 'X1' has a second coefficient"),
        ("core", "G  NEED2", "G  NEED1", "line 6: the row 'NEED1' is defined twice"),
        ("core", "ENDATA", "", "line 22: .*cut short"),
        ("core", "BOUNDS", "ENDATA\nBOUNDS", "line 22: BOUNDS comes after ENDATA"),
        ("time", "ENDATA", " Y3 NEED2 LAST\nENDATA", "shop.tim, line 5: .*three stages"),
        ("time", TIME, "PERIODS\n NOW\n LATER\nENDATA", "line 2: .*or else a COLUMNS section"),
        ("time", TIME, EXPLICIT_TIME.replace("Y4", "X1"), "line 10: 'X1' is in two periods"),
        ("stoch", "RHS       NEED1", "RNG COST", "line 3: the objective cannot have a range"),
        ("stoch", STOCH, "SCENARIOS" + "\n SC A ROOT .5" * 2 + "\nENDATA", "line 3: .*'A' is def"),
        ("core", "12.5", "-1e30", "shop.cor with shop.sto: The row 'SPACE' can never hold"),
        ("time", "Y1", "Y9", "line 4: there is no column 'Y9'"),
        ("time", "Y1", "X1", "line 4: .*does not come after"),
        ("time", TIME, EXPLICIT_TIME.replace(" Y2 LATER\n", ""), "'Y2' has no period"),
        ("time", TIME, "", "shop.tim, line 1: the file is empty"),
        ("stoch", "0.6", "0.5", "shop.sto, line 3: .*'NEED1' sum to 0.9;"),
        ("stoch", "0.6", "-0.6", "line 4: the probability is -0.6"),
        ("stoch", "6.5", "1e30", "line 4: .*infinite"),
        ("stoch", "X2 ", "X22", "line 8: there is no column 'X22'"),
        ("stoch", "NEED2              5.0", "NEED1 5", "line 10: NEED1 is defined twice"),
        ("stoch", "NEED2              5.0", "NEED2 5 NEED2 6", "line 10: NEED2 is defined twice"),
        ("stoch", "NEED2              5.0", "NEED2 5 BALANCE", "line 10: expected .*pairs"),
        ("stoch", "RHS       NEED2              5.0", "UP BND Y1 5", "Y1' is infinite in the core"),
        ("stoch", "INDEP         DISCRETE", "INDEP GAMMA", "line 2: .*GAMMA"),
        ("stoch", "INDEP         DISCRETE", "INDEP UNIFORM", "line 3: the lower end is above"),
        ("stoch", "INDEP         DISCRETE", "CHANCE", "line 2: .*chance constraints"),
        ("stoch", STOCH, "SCENARIOS\n SC A B 1 T\nENDATA", "line 2: .*no earlier scenario 'B'"),
        ("stoch", STOCH, two_values("RNG BALANCE", -1, 1) + "\nENDATA", "changes sign"),
    ],
)
def test_refusals(tmp_path, file, old, new, message):
    text = {"core": CORE, "time": TIME, "stoch": STOCH}[file].replace(old, new)
    with pytest.raises(mlp.InputError, match=message):
        read_smps(write(tmp_path, **{file: text}))


def test_the_other_files_are_found(tmp_path):
    core, expected = write(tmp_path), optimum(SCENARIOS)
    (tmp_path / "other.sto").write_text("STOCH\nENDATA")
    assert expected == value(core) and expected == value(tmp_path / "shop.sto")
    assert optimum([(1, {})]) == value(tmp_path / "other.sto")
    (tmp_path / "shop.sto").rename(tmp_path / "shop-4.STOCH.gz")
    with pytest.raises(mlp.InputError, match=r"other.sto, shop-4.STOCH.gz\? .*stoch="):
        read_smps(core)
    (tmp_path / "all.smps").write_text("shop.cor\nshop.tim\n\nshop-4.STOCH.gz\n")
    assert expected == value(tmp_path / "all.smps")
    (tmp_path / "other.sto").unlink()
    assert expected == value(core)
    (tmp_path / "shop.tim").unlink()
    with pytest.raises(mlp.InputError, match="no time file"):
        read_smps(core)
    with pytest.raises(mlp.InputError, match=r"all.smps, line 2: there is no file 'shop.tim'"):
        read_smps(tmp_path / "all.smps")


def test_the_stoch_file_of_another_core_is_not_taken(tmp_path):
    core = write(tmp_path)
    (tmp_path / "shop.sto").rename(tmp_path / "other.sto")
    (tmp_path / "other.cor").write_text(CORE)
    with pytest.raises(mlp.InputError, match="Which stoch file"):
        read_smps(core)
