import pytest

from momentlp import diagnosis


@pytest.fixture(autouse=True, scope="module")
def _no_diagnosis():
    """Explaining an infeasible case takes longer than solving it, and has tests of its own."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(diagnosis, "with_diagnosis", lambda solution, *_: solution)
        yield
