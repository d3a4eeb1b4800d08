"""One model as each tool writes it, read with the names that its author gave.

Two farms buy stock at 1 now, or at 2.5 later, and ship it to four towns at a gain of 3.
"""

import shutil
from pathlib import Path

import pytest

import momentlp as mlp

pytestmark = pytest.mark.filterwarnings(
    "error::momentlp.InputWarning", "ignore::DeprecationWarning"
)

FARMS = [1, 2]
TOWNS = ["north", "New York", "St. Louis", "Baden-Württemberg"]
HISTORY = {f"demand[{town}]": [at, 2 * at, 6 * at] for at, town in enumerate(TOWNS, 1)}
# The total demand is 10, 20 or 60. A unit past the 20th would save 2.5 a third of the time.
BEST = 3 * 30 - 20 - 2.5 * 40 / 3


def pyomo(path, named=True, constant=0):
    pyo = pytest.importorskip("pyomo.environ")
    m = pyo.ConcreteModel()
    m.buy, m.extra = pyo.Var(FARMS, bounds=(0, None)), pyo.Var(FARMS, bounds=(0, None))
    m.ship = pyo.Var(FARMS, TOWNS, bounds=(0, None))
    m.demand = pyo.Constraint(TOWNS, rule=lambda m, t: sum(m.ship[:, t]) <= 5)
    m.stock = pyo.Constraint(FARMS, rule=lambda m, f: sum(m.ship[f, :]) <= m.buy[f] + m.extra[f])
    m.band = pyo.Constraint(expr=(-99, m.buy[1] - m.buy[2], 99))
    gain = 3 * sum(m.ship[:, :]) - sum(m.buy[:]) - 2.5 * sum(m.extra[:])
    m.gain = pyo.Objective(expr=gain + constant, sense=pyo.maximize)
    m.write(str(path), io_options={"symbolic_solver_labels": named})


def pulp(path, named=True, nested=False, **options):
    lp = pytest.importorskip("pulp")
    model = lp.LpProblem("farms", lp.LpMaximize)
    buy, extra = (lp.LpVariable.dicts(name, FARMS, 0) for name in ("buy", "extra"))
    ship = lp.LpVariable.dicts("ship", [(f, t) for f in FARMS for t in TOWNS], 0)
    if nested:
        by_farm = lp.LpVariable.dicts("ship", (FARMS, TOWNS), 0)
        ship = {(f, t): by_farm[f][t] for f, t in ship}
    model += 3 * sum(ship.values()) - sum(buy.values()) - 2.5 * sum(extra.values())
    for t in TOWNS:
        model += ship[1, t] + ship[2, t] <= 5, f"demand[{t}]" if named else None
    for f in FARMS:
        model += (
            sum(ship[f, t] for t in TOWNS) <= buy[f] + extra[f],
            f"stock_{f}" if named else None,
        )
    (model.writeLP if path.suffix == ".lp" else model.writeMPS)(str(path), **options)


def linopy(path, named=True):
    name = f"linopy{'' if named else '_generated'}{path.suffix}"
    shutil.copy(Path(__file__).with_name("written") / name, path)


def jump(path):
    """By the rules of JuMP's LP writer; the tests have no Julia."""
    towns = ["north", "New_York", "St._Louis", "Baden_W_rttemberg"]
    ships = [f"ship_{f},{t}_" for f in FARMS for t in towns]
    lines = ["maximize", f"obj: 3 {' + 3 '.join(ships)} - 1 buy_1_ - 1 buy_2_"]
    lines[-1] += " - 2.5 _extra_1_ - 2.5 _extra_2_\nsubject to"
    lines += [f"demand_{t}_: 1 ship_1,{t}_ + 1 ship_2,{t}_ <= 5" for t in towns]
    for f in FARMS:
        shipped = " + ".join(f"1 ship_{f},{t}_" for t in towns)
        lines.append(f"stock_{f}_: {shipped} - 1 buy_{f}_ - 1 _extra_{f}_ <= 0")
    lines += ["band: -99 <= 1 buy_1_ - 1 buy_2_ <= 99", "Bounds", "buy_1_ >= 0", "End"]
    path.write_text("\n".join(lines))


WRITERS = {
    "pyomo.lp": pyomo,
    "pyomo.mps": pyomo,
    "pulp.lp": pulp,
    "pulp.mps": pulp,
    "pulp_nested.lp": lambda path: pulp(path, nested=True),
    "pulp_objsense.mps": lambda path: pulp(path, with_objsense=True),
    "linopy.lp": linopy,
    "linopy.mps": linopy,
    "jump.lp": jump,
}


@pytest.fixture(params=WRITERS)
def file(request, tmp_path):
    WRITERS[request.param](tmp_path / request.param)
    return tmp_path / request.param


def test_a_table_can_use_the_authors_names(file):
    problem, _, scenarios = mlp.read_model(file, HISTORY, first_stage="buy")
    plan = mlp.solve(problem, scenarios)
    assert (plan.objective, plan.x.sum()) == pytest.approx((BEST, 20))

    others = {"buy[1] in stock[1]": [-1, -0.9, -1], "upper bound of ship[2, New York]": [7, 8, 9]}
    problem, _, scenarios = mlp.read_model(file, HISTORY | others, first_stage="buy")
    assert len(problem.z_names) == 6 and len(problem.A_z) == 1
    assert mlp.read_history(others | HISTORY, problem).z.tolist() == scenarios.z.tolist()


@pytest.mark.parametrize(
    ("typed", "parts", "count"),
    [
        ("buy[*]", ["buy"], 2),
        ("BUY[2]", ["buy", "2"], 1),
        ("extra", ["extra"], 2),
        ("ship[1,north], ship[2, 'north']", ["ship", "north"], 2),
        ("ship[*,New York]", ["ship", "York"], 2),
        ("ship[2][St. Louis]", ["2", "Louis"], 1),
        ("ship[?,Baden-Württemberg]", ["Baden"], 2),
    ],
)
def test_the_first_stage_can_use_the_authors_names(file, typed, parts, count):
    names = mlp.read_model(file, HISTORY, first_stage=typed).problem.x_names
    assert len(names) == count and all(part in name for name in names for part in parts)


@pytest.mark.parametrize(
    ("name", "write", "cure"),
    [
        ("a.lp", lambda path: pyomo(path, named=False), "Pyomo.*symbolic_solver_labels"),
        ("a.mps", lambda path: pyomo(path, False, constant=7), "Pyomo.*symbolic_solver_labels"),
        ("a.mps", lambda path: pulp(path, rename=True), "PuLP.*rename=False"),
        ("a.lp", lambda path: pulp(path, named=False), "PuLP, name each constraint"),
        ("a.lp", lambda path: linopy(path, named=False), "linopy.*explicit_coordinate_names"),
    ],
)
def test_generated_names_get_the_option_that_keeps_the_authors(tmp_path, name, write, cure):
    write(tmp_path / name)
    for first_stage in ("order", "*1"):
        with pytest.raises(mlp.InputError, match=cure):
            mlp.read_model(tmp_path / name, HISTORY, first_stage=first_stage)
    moments = {"name": ["demand[north]"], "lower": [0], "upper": [9], "mean": [5]}
    with pytest.raises(mlp.InputError, match=cure):
        mlp.read_model(tmp_path / name, moments=moments, first_stage="*1")


@pytest.mark.parametrize("name", ["a.lp", "a.mps"])
def test_pyomos_constant_is_no_decision(tmp_path, name):
    pyomo(tmp_path / name, constant=7)
    first_stage = "buy, ONE_VAR_CONSTANT"
    problem, _, scenarios = mlp.read_model(tmp_path / name, HISTORY, first_stage=first_stage)
    assert "ONE_VAR" not in str(problem.x_names + problem.y_names + problem.row_names)
    assert mlp.solve(problem, scenarios).objective == pytest.approx(BEST + 7)


def test_a_name_that_two_rows_share_is_refused(tmp_path):
    pyomo(tmp_path / "a.lp")
    with pytest.raises(mlp.InputError, match="'r_l_band_', 'r_u_band_'"):
        mlp.read_model(tmp_path / "a.lp", {"band": [1, 2]}, first_stage="buy")


def model_of(tmp_path, *names):
    total = " + ".join([*names, "y"])
    (tmp_path / "a.lp").write_text(f"min\n {total}\nst\n need: {total} >= 1\nend")
    return lambda typed: mlp.read_model(tmp_path / "a.lp", {"need": [1, 2]}, first_stage=typed)


def test_names_that_are_merely_alike_stay_apart(tmp_path):
    stamp = "p(2025-01-3100:00:00)#9"
    read = model_of(tmp_path, "x(1)", "x(_1)", "x(1)_v(2)", "buy_late(1)", "Q(1)", "q(1)", stamp)
    assert read("x[-1]").problem.x_names == ("x(_1)",)
    assert read("x").problem.x_names == ("x(1)", "x(_1)")
    assert read("x[1].v, Q[1]").problem.x_names == ("x(1)_v(2)", "Q(1)")
    assert read("p[2025-01-31 00:00:00]").problem.x_names == (stamp,)
    with pytest.raises(mlp.InputError, match="'buy' is no variable"):
        read("buy")


def test_a_family_that_the_file_leaves_in_doubt_gets_a_warning(tmp_path):
    with pytest.warns(mlp.InputWarning, match="'buy' is taken to include 'buy_2', 'buy_late_1'"):
        model_of(tmp_path, "buy_1", "buy_2", "buy_late_1")("buy")
