import signal

import highspy
import pytest

from momentlp.solvers import highs_reader

# These read malformed LP files, or read an LP file in another process.
NEED_THE_LP_READER = ("tests/io/test_lp_file.py", "tests/test_docs.py", "a_closed_pipe")


@pytest.fixture(autouse=True, scope="session")
def ctrl_c_raises():
    """A shell starts background jobs with SIGINT ignored, and Python then leaves it so."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(autouse=True)
def lp_files_on_an_older_highs(request, monkeypatch):
    """It reads the tests' well-formed LP files correctly, so the rest can be tested on it."""
    if (highspy.HIGHS_VERSION_MAJOR, highspy.HIGHS_VERSION_MINOR) >= highs_reader.STRICT_FROM:
        return
    if any(part in request.node.nodeid for part in NEED_THE_LP_READER):
        pytest.skip("momentlp refuses LP files on this version of HiGHS")
    monkeypatch.setattr(highs_reader, "STRICT_FROM", (0, 0))
