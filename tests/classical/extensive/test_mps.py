import gzip
import shutil

import highspy
import numpy as np
import pytest

import momentlp as mlp
from momentlp.classical.extensive import mps
from momentlp.classical.extensive.mps import write_extensive_form
from momentlp.examples import example_1, example_3, steel_family
from support.extensive_lp import extensive_optimum, random_classical_case


def read_back(path):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0.0)
    assert highs.readModel(str(path)) == highspy.HighsStatus.kOk
    highs.run()
    return highs


@pytest.mark.parametrize("seed", range(25))
def test_highs_finds_the_same_optimum_in_the_file(seed, tmp_path, monkeypatch):
    monkeypatch.setattr(mps, "_CHUNK_BYTES", 2000)
    problem, distribution = random_classical_case(seed, integer=seed % 5 == 0)
    write_extensive_form(problem, distribution, tmp_path / "form.mps")
    highs, (status, objective) = (
        read_back(tmp_path / "form.mps"),
        extensive_optimum(problem, distribution),
    )
    form = mlp.extensive_form(problem, distribution)
    assert np.array_equal(highs.getLp().col_lower_, form.lower)
    assert np.array_equal(highs.getLp().col_upper_, form.upper)
    assert (highs.getModelStatus() == highspy.HighsModelStatus.kOptimal) == (status == "optimal")
    if status == "optimal":
        assert highs.getObjectiveValue() == pytest.approx(objective, abs=1e-6)


def test_names_are_the_users_with_the_scenario(tmp_path):
    problem, _, distribution = example_1()
    write_extensive_form(problem, distribution, tmp_path / "form.mps")
    lp = read_back(tmp_path / "form.mps").getLp()
    assert lp.col_names_[:4] == ["steel", "wrenches@0", "pliers@0", "wrenches@1"]
    assert lp.row_names_[-1] == "steel_used@3"


def test_awkward_names_stay_valid_and_distinct(tmp_path):
    names = ["a b", "a_b", "a\nb", "", "*c", "$d", "RHS", "name", "BND", "RNG", "objective", "{0}"]
    names += ["a_b@0", "'MARKER'", "MARKER", "größe", "e" * 300, "e" * 301, "%s", "\udcff", "a_b~2"]
    size = len(names)
    problem = mlp.Problem(
        c=np.ones(size),
        d=np.full(size, 4),
        A=np.eye(size),
        D=np.eye(size),
        b_z=np.ones((size, 1)),
        sense=">=",
        integrality=1,
        x_constraints=(np.eye(size), 0.5, 2.5),
        **{f"{kind}_names": names for kind in ("x", "y", "row", "x_constraint")},
    )
    write_extensive_form(problem, mlp.Scenarios([1, 3]), tmp_path / "form.mps")
    highs = read_back(tmp_path / "form.mps")
    assert highs.getObjectiveValue() == pytest.approx(size * (2 + 2))
    for written in (highs.getLp().col_names_, highs.getLp().row_names_):
        assert len(set(written)) == 3 * size
        assert (written[1], written[11], written[15]) == ("a_b", "{0}", "größe")
        assert max(len(name.encode()) for name in written) <= 255


def test_a_gz_file_holds_the_same_text(tmp_path):
    problem, _, distribution = example_3(3)
    for name in ("form.mps", "form.mps.gz"):
        write_extensive_form(problem, distribution, tmp_path / name)
    unpacked = gzip.decompress((tmp_path / "form.mps.gz").read_bytes())
    assert unpacked == (tmp_path / "form.mps").read_bytes()


def test_an_interrupted_write_leaves_the_old_file(tmp_path, monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    (tmp_path / "form.mps").write_text("old")
    monkeypatch.setattr(mps, "in_chunks", interrupt)
    problem, _, distribution = example_1()
    with pytest.raises(KeyboardInterrupt):
        write_extensive_form(problem, distribution, tmp_path / "form.mps")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_file_that_cannot_be_written_is_refused_at_once(tmp_path, monkeypatch):
    problem, _, distribution = example_3()
    with pytest.raises(mlp.InputError, match="Cannot write"):
        write_extensive_form(problem, distribution, tmp_path / "absent" / "form.mps")
    usage = shutil.disk_usage(tmp_path)._replace(free=10**8)
    monkeypatch.setattr(shutil, "disk_usage", lambda _: usage)
    with pytest.raises(mlp.InputError, match=r"0\.1 GB free"):
        write_extensive_form(problem, distribution, tmp_path / "form.mps")
    problem, _, distribution = steel_family(40)
    with pytest.raises(mlp.InputError, match=r"2\^31"):
        write_extensive_form(problem, distribution, tmp_path / "form.mps")
    assert not list(tmp_path.iterdir())
