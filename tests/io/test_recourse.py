"""Every reader and front end keeps a random recourse matrix and integer recourse."""

import numpy as np
import pytest

import momentlp as mlp
from support.shared import SMPS, needs_smps

# Stock at 1, or hire trucks at 4 whose load is 2 or 3, for a demand of 7 or 8.
LOADS, DEMANDS = [2, 3, 3], [7, 7, 8]
LP = """Minimize
 cost: 1.6 stock + 4 trucks
Subject To
 room: stock <= 4.5
 cover: stock + 2 trucks >= 7
General
 trucks
End
"""
MPS = """NAME trucks
ROWS
 N cost
 L room
 G cover
COLUMNS
 stock cost 1.6 cover 1
 stock room 1
 MARKER 'MARKER' 'INTORG'
 trucks cost 4 cover 2
 MARKER 'MARKER' 'INTEND'
RHS
 RHS cover 7 room 4.5
BOUNDS
 UP BND trucks 9
ENDATA
"""
TIME = "TIME trucks\nPERIODS\n stock room ONE\n trucks cover TWO\nENDATA\n"
STOCH = "STOCH trucks\nBLOCKS DISCRETE\n{}ENDATA\n".format(
    "".join(
        f" BL day TWO {1 / 3}\n trucks cover {load}\n RHS cover {demand}\n"
        for load, demand in zip(LOADS, DEMANDS, strict=True)
    )
)
BEST = min(
    1.6 * stock + 4 * np.ceil((np.array(DEMANDS) - stock) / LOADS).mean()
    for stock in np.arange(0, 5, 0.5)
)


def assert_best(problem, scenarios):
    assert (list(problem.y_integrality), len(problem.D_z)) == ([1], 1)
    assert mlp.solve(problem, scenarios).objective == pytest.approx(BEST)


@pytest.mark.parametrize(("name", "text"), [("m.lp", LP), ("m.mps", MPS)], ids=["lp", "mps"])
def test_a_model_file_and_a_table(name, text, tmp_path):
    (tmp_path / name).write_text(text)
    table = {"trucks in cover": LOADS, "cover": DEMANDS}
    assert_best(*mlp.read_model(tmp_path / name, table, first_stage="stock")[::2])


def test_smps_files(tmp_path):
    for suffix, text in ("cor", MPS), ("tim", TIME), ("sto", STOCH):
        (tmp_path / f"m.{suffix}").write_text(text)
    assert_best(*mlp.read_smps(tmp_path / "m.cor"))


def test_cvxpy():
    cp = pytest.importorskip("cvxpy")
    stock, trucks = cp.Variable(nonneg=True), cp.Variable(integer=True)
    load, demand = cp.Parameter(), cp.Parameter()
    rows = [stock + load * trucks >= demand, trucks >= 0, stock <= 4.5]
    model = cp.Problem(cp.Minimize(1.6 * stock + 4 * trucks), rows)
    problem = mlp.from_cvxpy(model, first_stage=[stock], uncertain=[load, demand])
    assert_best(problem, mlp.Scenarios(np.c_[LOADS, DEMANDS]))


def test_pyomo():
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.stock, m.trucks = pyo.Var(bounds=(0, 4.5)), pyo.Var(within=pyo.NonNegativeIntegers)
    m.payload, m.demand = (pyo.Param(mutable=True, initialize=1) for _ in range(2))
    m.cover = pyo.Constraint(expr=m.stock + m.payload * m.trucks >= m.demand)
    m.cost = pyo.Objective(expr=1.6 * m.stock + 4 * m.trucks)
    problem = mlp.from_pyomo(m, first_stage=[m.stock], uncertain=[m.payload, m.demand])
    assert_best(problem, mlp.Scenarios(np.c_[LOADS, DEMANDS]))


@needs_smps
@pytest.mark.filterwarnings("ignore::momentlp.InputWarning")
@pytest.mark.parametrize(
    "files",
    [
        ("assets/assets.cor", "assets/assets.tim", "assets/assets-small.sto"),
        ("sslp/sslp_5_25_5.cor",),
    ],
    ids=["assets", "sslp"],
)
def test_public_instances_by_both_methods(files):
    problem, distribution = mlp.read_smps(*(SMPS / file for file in files))
    whole, cut = (mlp.solve(problem, distribution, method=how) for how in ("extensive", "lshaped"))
    assert (whole.status, cut.status, cut.method) == ("optimal", "optimal", "lshaped")
    assert cut.objective == pytest.approx(whole.objective)
