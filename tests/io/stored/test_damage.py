import contextlib
import copy
import gzip
import json
import random
from pathlib import Path

import numpy as np
import pytest

import momentlp as mlp

KEPT = sorted(Path(__file__).parent.glob("version_*/*.json"))
LINEAR = (Path(__file__).parent / "version_1" / "linear.json").read_text("utf-8")
ODD_VALUES = [
    None, True, 0, -1, 1, 2**31, 10**400, 0.5, 1e300, -1e300, "inf", "-inf", "nan", "", "norm",
    [], {}, [[]], [None], [0], [[1.0], [1.0, 2.0]], ["1"], {"kind": "moments"},
]  # fmt: skip


@pytest.fixture
def load(tmp_path):
    def load_content(content):
        path = tmp_path / "plan.json"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return mlp.Solution.load(path)

    return load_content


def places(value):
    """(container, key) for everything in a document."""
    keys = value if isinstance(value, dict) else range(len(value)) if type(value) is list else ()
    for key in keys:
        yield value, key
        yield from places(value[key])


def use(plan, folder):
    repr(plan), plan.decisions
    plan.save(folder / "again.json")
    if plan.rule is not None:
        with np.errstate(all="ignore"):
            assert plan.rule(np.ones(len(plan.problem.z_names))).shape == plan.problem.d.shape


def mutate_structure(content, rng):
    document = json.loads(content)
    everywhere = list(places(document))
    container, key = rng.choice(everywhere)
    other, other_key = rng.choice(everywhere)
    match rng.randrange(5):
        case 0:
            del container[key]
        case 1:
            container[key] = copy.deepcopy(other[other_key])
        case 2 if type(container) is list:
            container.append(container[key])
        case _:
            container[key] = rng.choice(ODD_VALUES)
    return json.dumps(document)


def mutate_bytes(content, rng):
    at = rng.randrange(len(content))
    inserted = rng.choice([b"", b"9", b"e999", b"-", b"[", b'"', b"\\u", rng.randbytes(2)])
    return content[:at] + inserted + content[at + rng.choice([0, 1, 1, 9, len(content)]) :]


@pytest.mark.parametrize("mutate", [mutate_structure, mutate_bytes])
@pytest.mark.parametrize("path", KEPT, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_mutations_end_in_a_plan_or_an_input_error(load, tmp_path, path, mutate):
    content, opened, count = path.read_bytes(), 0, 120
    for seed in range(count):
        with contextlib.suppress(mlp.InputError):
            use(load(mutate(content, random.Random(seed))), tmp_path)
            opened += 1
    assert 0 < opened < count


def edited(*path, to):
    document = container = json.loads(LINEAR)
    for key in path[:-1]:
        container = container[key]
    container[path[-1]] = to
    return json.dumps(document)


REFUSALS = {
    "version 3 plan.*Upgrade": edited("version", to=3),
    "version must be": edited("version", to="1"),
    "not a plan": '{"status": "optimal"}',
    "not valid JSON.*line": LINEAR[:200],
    "JSON has no NaN": edited("objective", to=float("nan")),
    "'x' appears twice": LINEAR.replace('"x":', '"x": [0], "x":'),
    "objective must be a number": edited("objective", to=None),
    "nested too deeply": "[" * 200_000,
    "x must be a list of 1": edited("x", to=[1.0, 2.0]),
    "x must be a list, in a plan": edited("x", to=None),
    r"x\[0\] must be a number": edited("x", 0, to="31,5"),
    r"intercept\[1\] must be a finite": edited("rule", "intercept", 1, to=None),
    r"D\.rows must be whole numbers from 0 to 2": edited("problem", "D", "rows", 0, to=3),
    "D must be free of repeated": edited("problem", "D", "rows", 0, to=1),
    "outside its support": edited("uncertainty", "mean", 0, to=99),
    "law must be one of": edited(
        "uncertainty", to={"kind": "independent", "names": None, "blocks": [{"law": "describe"}]}
    ),
}


@pytest.mark.parametrize("message", REFUSALS)
def test_the_error_names_the_file_and_the_cause(load, message):
    with pytest.raises(mlp.InputError, match=rf"plan\.json.*{message}"):
        load(REFUSALS[message])


@pytest.mark.parametrize(
    "content",
    [
        LINEAR.encode("utf-8-sig"),
        LINEAR.replace("\n", "\r\n").encode("utf-16"),
        gzip.compress(LINEAR.encode()),
        json.dumps(json.loads(LINEAR), sort_keys=True, indent=4).replace(".0,", ","),
        json.dumps(json.loads(LINEAR, parse_int=float)),
        edited("comment", to="keys that we do not know are left alone"),
    ],
    ids=["bom", "utf-16", "gzip", "reformatted", "1.0 for 1", "extra key"],
)
def test_a_plan_saved_again_by_another_tool_is_the_same(load, content):
    assert (load(content).rule([22, 9]) == load(LINEAR).rule([22, 9])).all()


def test_a_missing_file_is_bad_input(tmp_path):
    with pytest.raises(mlp.InputError, match=r"absent\.json"):
        mlp.Solution.load(tmp_path / "absent.json")
