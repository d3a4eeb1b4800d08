import os
import stat

import pytest

import momentlp as mlp
from momentlp.runtime.atomic import atomic_write

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX files")


def write(path, text):
    with atomic_write(path) as stream:
        stream.write(text)


@pytest.mark.parametrize("failure", [KeyboardInterrupt, ValueError])
def test_a_failure_leaves_the_old_file_and_no_draft(tmp_path, failure):
    path = tmp_path / "plan.json"
    path.write_text("old")
    with pytest.raises(failure), atomic_write(path) as stream:
        stream.write("new")
        stream.flush()
        raise failure
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_text_is_utf8_with_its_own_line_ends(tmp_path):
    write(tmp_path / "a", "é\r\n\n")
    assert (tmp_path / "a").read_bytes() == b"\xc3\xa9\r\n\n"


@pytest.mark.parametrize("place", ["absent/plan.json", "."])
def test_a_place_that_cannot_be_written_is_bad_input(tmp_path, place):
    with pytest.raises(mlp.InputError, match="Cannot write"):
        write(tmp_path / place, "")
    assert list(tmp_path.iterdir()) == []


@posix_only
def test_links_and_permissions_are_kept(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link"
    real.touch(0o600)
    link.symlink_to(real)
    write(link, "new")
    assert link.is_symlink()
    assert real.read_text() == "new"
    assert stat.S_IMODE(real.stat().st_mode) == 0o600


@posix_only
def test_a_pipe_is_written_to_and_not_replaced(tmp_path):
    pipe = tmp_path / "pipe"
    os.mkfifo(pipe)
    with open(os.open(pipe, os.O_RDONLY | os.O_NONBLOCK)) as reader:
        write(pipe, "through")
        assert reader.read() == "through"
    assert pipe.is_fifo()
