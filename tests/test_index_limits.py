"""Sizes past 32-bit indices are refused, even on a machine with the memory for them."""

import pytest
from scipy import sparse

import momentlp as mlp
from momentlp.runtime import memory

PAST = 2**31 + 5
WIDE, MANY = 50_000, 16  # The steel family has m^2 slopes, and 4^m scenarios.

REQUESTS = {
    "conic form": (WIDE, lambda case: mlp.conic_form(case.problem, case.moments)),
    "socp": (WIDE, lambda case: mlp.solve(case.problem, case.moments, method="socp")),
    "lp": (WIDE, lambda case: mlp.solve(case.problem, case.moments, method="lp")),
    "piecewise": (
        WIDE,
        lambda case: mlp.solve(case.problem, case.moments, rule="piecewise", method="socp"),
    ),
    "extensive form": (MANY, lambda case: mlp.extensive_form(case.problem, case.distribution)),
    "block": (MANY, lambda case: next(mlp.scenario_blocks(case.problem, case.distribution, PAST))),
    "rows": (1, lambda _: mlp.Problem(c=[1], d=[1], D=sparse.coo_array((PAST, 1)))),
    "columns": (1, lambda _: mlp.Problem(c=[1], d=[1], D=[[1]], b_z=sparse.coo_array((1, PAST)))),
}


@pytest.mark.parametrize(("m", "ask"), REQUESTS.values(), ids=REQUESTS)
def test_refused(monkeypatch, m, ask):
    monkeypatch.setattr(memory, "usable_bytes", lambda: 2**80)
    with pytest.raises(mlp.InputError, match=r"2\^31"):
        ask(mlp.examples.steel_family(m))
