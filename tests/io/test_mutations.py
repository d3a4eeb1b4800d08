"""Damaged files end in a result or an InputError that names the file, and in nothing else."""

import contextlib
import random
import re

import pytest

import momentlp as mlp
from momentlp.io.lp_file import read_lp_file
from momentlp.io.smps import read_smps
from support.smps_files import CORE, CORE_AS_LP, EXPLICIT_TIME, STOCH, TIME, write

pytestmark = pytest.mark.filterwarnings("ignore::momentlp.InputWarning")

RICH_CORE = CORE.replace("BOUNDS", "RANGES\n RNG NEED2 4 BALANCE -1\nBOUNDS\n UI BND X1 9\n FR Y4")
RICH_STOCH = """\
STOCH
INDEP NORMAL ADD
 RHS NEED1 1 4
INDEP UNIFORM MULTIPLY
 Y1 COST 1 LATER 2
 RNG NEED2 1 2
SCENARIOS DISCRETE
 SC A ROOT 0.5 NOW
 UP BND Y3 1
 X1 COST 3 NEED1 2
 SC B A 0.5 LATER
 RHS COST 4 BALANCE 3
 RNG BALANCE -2
ENDATA
"""
WORDS = [
    *re.findall(r"\S+", RICH_CORE + RICH_STOCH + EXPLICIT_TIME + CORE_AS_LP),
    *["", "\n", "\n\n", "0", "-1", "1e30", "-1e30", "1e19", "1e-320", "nan", "inf", "1e999", "$"],
    *["'MARKER'", "'INTORG'", "MI", "BV", "FX", "LO", "BL", "OBJSENSE", "OBJNAME", "\u0663", "*"],
]


def mutated(text, rng):
    for _ in range(rng.choice([1, 1, 2, 4])):
        by_line = rng.random() < 0.4
        parts = text.splitlines(keepends=True) if by_line else re.findall(r"\S+|\s+", text)
        at, other = rng.randrange(len(parts)), rng.choice(parts)
        changes = ["", other, other + parts[at]] if by_line else rng.sample(WORDS, 3)
        parts[at] = rng.choice([*changes, parts[at][:-1]])
        text = "".join(parts)
    content = bytearray(text.encode())
    if rng.random() < 0.1:
        content[rng.randrange(len(content))] = rng.randrange(256)
    return bytes(content[: rng.randrange(len(content))] if rng.random() < 0.03 else content)


@pytest.mark.parametrize("seed", range(4))
def test_smps(tmp_path, seed):
    rng, read = random.Random(seed), 0
    for _ in range(120):
        files = [rng.choice(pair) for pair in ([CORE, RICH_CORE], [TIME, EXPLICIT_TIME])]
        files.append(RICH_STOCH if files[0] is RICH_CORE else STOCH)
        at = rng.choice([0, 0, 1, 2, 2])
        files[at] = mutated(files[at], rng)
        try:
            problem, distribution = read_smps(write(tmp_path, *files))
        except mlp.InputError as error:
            assert "shop." in str(error)
        else:
            assert len(distribution.moments().mean) == len(problem.z_names)
            read += 1
    assert read > 5


def test_lp_format(tmp_path, seed=0):
    rng, path, read = random.Random(seed), tmp_path / "shop.lp", 0
    for _ in range(150):
        path.write_bytes(mutated(CORE_AS_LP, rng))
        with contextlib.suppress(mlp.InputError):
            model = read_lp_file(path)
            assert model.matrix.shape == (len(model.rows), len(model.columns))
            read += 1
    assert read > 5
