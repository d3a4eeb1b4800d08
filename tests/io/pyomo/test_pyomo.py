import io
import pickle

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import momentlp as mlp

pyo = pytest.importorskip("pyomo.environ")

from pyomo.gdp import Disjunction  # noqa: E402
from pyomo.repn.plugins.standard_form import LinearStandardFormCompiler  # noqa: E402

TOWNS = ["north", "St. Louis", "7"]
FREIGHT = dict(
    zip([(f, t) for f in (1, 2) for t in TOWNS], [1, 3.1, 2.3, 2.2, 1.4, 2.9], strict=True)
)


def leaves():
    m = pyo.ConcreteModel()
    m.x, m.y, m.two = pyo.Var(range(3)), pyo.Var(range(3)), pyo.Var()
    m.two.fix(2)
    m.p, m.t = pyo.Param(range(3), mutable=True), pyo.Param(mutable=True)
    m.k = pyo.Param(initialize=4, mutable=True)
    m.e = pyo.Expression(expr=m.p[0] * m.x[0] + m.y[1] - m.t)
    return m


def compounded(m, steps):
    """Each balance uses the one before twice, so a walk with no memory takes 2^steps."""
    m.balance = pyo.Expression(range(steps))
    for at in range(steps):
        before = m.balance[at - 1] if at else m.e
        m.balance[at] = 0.5 * before + before / 2 + m.y[0]
    return m.balance[steps - 1]


EXPRESSIONS = {
    "sum": lambda m: sum(np.float64(i + 1) * m.y[i] - 3 * m.p[i] for i in m.y) + 4,
    "yields": lambda m: sum(m.p[i] * m.x[i] for i in m.x) + m.k * m.y[0] + m.y[0],
    "sums multiplied": lambda m: (1 - m.p[0] + 2 * m.t) * (3 * m.x[1] - m.x[2] + 2),
    "division": lambda m: -(m.t * m.x[0] + m.y[2]) / (m.k + m.two),
    "fixed variable": lambda m: m.two * m.y[0] + m.two**2 * m.t + m.p[1] * m.two,
    "functions of constants": lambda m: pyo.sqrt(m.k) * m.y[0] + abs(m.two - m.k) * m.t,
    "powers 0 and 1": lambda m: (m.y[0] + m.t) ** (m.k - 3) + m.y[1] ** (m.k - 4),
    "settled branch": lambda m: pyo.Expr_if(m.k >= 5, m.y[0], m.t * m.x[1]),
    "named": lambda m: m.e + 2 * m.e,
    "cancelling": lambda m: m.t * m.y[0] - m.y[0] * m.t + (m.k - 4) * m.y[0] * m.y[1],
}


@pytest.mark.parametrize("build", EXPRESSIONS.values(), ids=EXPRESSIONS)
def test_rows_and_costs_take_the_values_that_pyomo_computes(build):
    m = leaves()
    x, y, z = [*m.x.values()], [*m.y.values()], [m.t, m.p[0], m.p[1], m.p[2]]
    m.row = pyo.Constraint(expr=build(m) + sum(x + y + z) <= 0)
    m.gain = pyo.Objective(expr=m.x[1] + (m.t + 1) * m.y[2] + 7, sense=pyo.maximize)
    problem = mlp.from_pyomo(m, first_stage=m.x, uncertain=[m.t, m.p])

    rng = np.random.default_rng(0)
    for leaf in x + y + z:
        leaf.value = rng.normal()
    x, y, z = (np.array([leaf.value for leaf in part]) for part in (x, y, z))
    A = problem.A + sum(z[j] * matrix for j, matrix in problem.A_z.items())
    rows = A @ x + problem.D @ y - problem.b - problem.b_z @ z
    assert rows == pytest.approx([pyo.value(m.row.body)])
    assert problem.maximize and problem.sense == ("<=",)
    paid = problem.c @ x + (problem.d + problem.d_z @ z) @ y + problem.offset
    assert paid == pytest.approx(pyo.value(m.gain))


def test_a_deep_chain_of_named_expressions():
    m = leaves()
    m.row = pyo.Constraint(expr=compounded(m, 60) >= 0)
    deep = m.y[0]
    for _ in range(2000):
        deep = -(m.y[1] - deep)
    m.cost = pyo.Objective(expr=deep)
    problem = mlp.from_pyomo(m, first_stage=m.x, uncertain=[m.t, m.p])
    assert problem.D.toarray().tolist() == [[60, 1]] and problem.d.tolist() == [1, -2000]


def add_first_stage(m, domain=pyo.NonNegativeReals):
    m.stock = pyo.Var([1, 2], within=domain)
    m.space = pyo.Constraint(expr=(1, m.stock[1] + m.stock[2], 18.5))


def add_second_stage(b, stock, demand, kept, price):
    """The cost of one scenario. The data are Params or numbers."""
    b.ship = pyo.Var([1, 2], TOWNS, bounds=(0, 7))
    b.short = pyo.Var(TOWNS, within=pyo.NonNegativeReals, bounds=lambda _, t: (-1, demand[t] - 1))
    b.supply = pyo.Constraint([1, 2], rule=lambda b, f: sum(b.ship[f, :]) <= kept[f] * stock[f])
    b.meet = pyo.Constraint(
        TOWNS, rule=lambda b, t: b.ship[1, t] + b.ship[2, t] + b.short[t] == demand[t]
    )
    b.fair = pyo.Constraint(expr=(-price, b.short["north"] - b.short["7"], price / 2))
    freight = sum(FREIGHT[key] * b.ship[key] for key in FREIGHT)
    return price * sum(stock.values()) + freight + 4 * sum(b.short.values()) - 2 * demand["7"]


def shipping(domain=pyo.NonNegativeReals):
    m = pyo.ConcreteModel()
    add_first_stage(m, domain)
    m.demand = pyo.Param(TOWNS, mutable=True, initialize=5)
    m.kept, m.price = pyo.Param([1, 2], mutable=True, default=1), pyo.Param(mutable=True)
    m.later = pyo.Block()
    m.cost = pyo.Objective(expr=add_second_stage(m.later, m.stock, m.demand, m.kept, m.price))
    return m


def converted(m):
    return mlp.from_pyomo(m, first_stage=m.stock, uncertain=[m.demand, m.kept, m.price])


@pytest.mark.parametrize("domain", [pyo.NonNegativeReals, pyo.NonNegativeIntegers], ids=str)
def test_the_classical_optimum_is_that_of_the_scenarios_written_out(domain):
    rng = np.random.default_rng(1)
    demand, kept, price = (
        rng.uniform(3, 8, (4, 3)),
        rng.uniform(0.6, 1, (4, 2)),
        rng.uniform(1, 2, 4),
    )
    whole = pyo.ConcreteModel()
    add_first_stage(whole, domain)
    whole.s = pyo.Block(range(4))
    data = [
        (dict(zip(TOWNS, demand[s], strict=True)), dict(enumerate(kept[s], 1)), float(price[s]))
        for s in range(4)
    ]
    costs = [add_second_stage(whole.s[s], whole.stock, *data[s]) for s in range(4)]
    whole.cost = pyo.Objective(expr=sum(costs) / 4)
    lp = LinearStandardFormCompiler().write(whole)
    best = milp(
        lp.c.toarray()[0],
        constraints=LinearConstraint(lp.A.toarray(), ub=lp.rhs),
        bounds=Bounds([v.lb for v in lp.columns], [v.ub or np.inf for v in lp.columns]),
        integrality=[v.is_integer() for v in lp.columns],
        options={"mip_rel_gap": 0},
    )
    for variable, value in zip(lp.columns, best.x, strict=True):
        variable.set_value(value, skip_validation=True)

    m = shipping(domain)
    problem = converted(m)
    by_town = dict(zip(TOWNS[::-1], demand.T[::-1], strict=True))
    history = {m.demand: by_town, m.kept: kept, "price": price}
    plan = mlp.solve(problem, mlp.Scenarios(problem.stack_z(history)))
    assert plan.objective == pytest.approx(pyo.value(whole.cost))
    assert problem.value_of(m.stock, plan) == pytest.approx(whole.stock.extract_values(), abs=1e-5)
    again = pickle.loads(pickle.dumps(problem))
    shipped = [whole.s[s].ship[2, "St. Louis"].value for s in range(4)]
    assert again.value_of("later.ship", plan, history)[2, "St. Louis"] == pytest.approx(shipped)
    one = dict(zip(["demand", "kept", "price"], data[1], strict=True))
    assert again.value_of(m.later.ship[2, "St. Louis"], plan, one) == pytest.approx(shipped[1])


def test_names_are_kept_and_the_model_is_unchanged():
    m = shipping()
    m.spare = pyo.Param(TOWNS, mutable=True, default=3)
    m.more = pyo.Constraint(expr=m.later.short["7"] <= m.spare["7"])
    before, after = io.StringIO(), io.StringIO()
    m.pprint(before)
    problem = mlp.from_pyomo(m, first_stage="stock", uncertain=[m.demand, m.spare, m.price])
    m.pprint(after)
    assert before.getvalue() == after.getvalue()
    assert problem.x_names + problem.y_names[:-1] == tuple(
        variable.name for variable in m.component_data_objects(pyo.Var)
    )
    assert problem.z_names[:6] == tuple(p[t].name for p in (m.demand, m.spare) for t in TOWNS)
    assert problem.x_constraint_names == ("space", "range of space")
    assert {row.name for row in m.later.component_data_objects(pyo.Constraint)} < {
        *problem.row_names
    }


def test_entries_slices_and_references_choose_part_of_a_component():
    m = shipping()
    m.later.ship[2, "7"].fix(1)
    m.later.fair.deactivate()
    m.again = pyo.Reference(m.space)
    m.off = pyo.Block()
    m.off.never = pyo.Constraint(expr=m.stock[1] <= -1)
    m.off.deactivate()
    m.price = 1
    m.unused = pyo.Var(within=pyo.Binary)
    first = [pyo.Reference(m.stock[:]), m.later.ship[:, "7"]]
    problem = mlp.from_pyomo(m, first_stage=first, uncertain=[m.demand["7"], m.kept[:]])
    assert problem.x_names == ("stock[1]", "stock[2]", "later.ship[1,'7']", "later.ship[2,'7']")
    assert problem.z_names == ("demand['7']", "kept[1]", "kept[2]")
    assert problem.x_constraint_names == ("space", "range of space")
    assert "unused" not in problem.y_names and "later.fair" not in problem.row_names
    plan = mlp.solve(problem, mlp.Scenarios([[5, 1, 1]]))
    shipped = problem.value_of(m.later.ship, plan, [5, 1, 1])
    assert (shipped[2, "7"], shipped[1, "7"], shipped[1, "north"]) == pytest.approx((1, 4, 5))


def test_values_are_read_by_their_labels():
    pd = pytest.importorskip("pandas")
    m = shipping()
    problem, frame = converted(m), pd.DataFrame({"7": [3, 6], "north": [1, 4], "St. Louis": [2, 5]})
    z = problem.stack_z({m.demand: frame, m.kept: pd.Series({2: 0.2, 1: 0.1}), "price": 9})
    assert z.tolist() == [[1, 2, 3, 0.1, 0.2, 9], [4, 5, 6, 0.1, 0.2, 9]]
    for values, cause in [
        ({m.demand: {"north": 1}}, "nothing for the index 'St. Louis'"),
        ({m.demand: 1, "kept[1]": 1, "price": 1}, r"nothing for 'kept\[2\]'"),
    ]:
        with pytest.raises(mlp.InputError, match=cause):
            problem.stack_z(values)


def added(m, component):
    m.extra = component
    return component


REFUSED = {
    r"'row' is not linear: .*product of variables in 'x\[0\]\*y\[0\]'": lambda m: m.x[0] * m.y[0],
    "product of uncertain parameters": lambda m: m.t * m.p[0] * m.x[0],
    r"it has a power in 'y\[0\]\*\*2'": lambda m: m.y[0] ** 2,
    "it has a division": lambda m: m.x[0] / m.t,
    "it has exp in": lambda m: pyo.exp(m.t) + m.y[0],
    "it has abs in": lambda m: abs(m.y[0]),
    "has no value at.*zero": lambda m: m.y[0] / (m.k - 4),
    "'extra', which has no value": lambda m: added(m, pyo.Param(mutable=True)) * m.y[0],
    "value is no number": lambda m: added(m, pyo.Param(mutable=True, initialize="a")) * m.y[0],
    "'extra' has the domain": lambda m: added(m, pyo.Var(within=pyo.RangeSet(0, 9, 3))),
    "no value of 'extra'": lambda m: added(m, pyo.Var(bounds=(2, 1))),
    "'row' has nan": lambda m: float("nan") * m.y[0],
    "SOSConstraint 'extra'": lambda m: (added(m, pyo.SOSConstraint(var=m.y, sos=1)), m.y[0])[1],
    "the Disjunct": lambda m: (added(m, Disjunction(expr=[m.y[0] <= 0, m.y[1] <= 0])), m.y[0])[1],
    "2 active objectives": lambda m: added(m, pyo.Objective(expr=m.y[0])).expr,
}


@pytest.mark.parametrize(("cause", "build"), REFUSED.items(), ids=range(len(REFUSED)))
def test_refusals_name_their_cause(cause, build):
    m = leaves()
    m.cost = pyo.Objective(expr=m.e)
    m.row = pyo.Constraint(expr=build(m) <= 1)
    with pytest.raises(mlp.InputError, match=cause):
        mlp.from_pyomo(m, first_stage=m.x, uncertain=[m.t, m.p])


def test_wrong_arguments_are_named():
    m = shipping()
    m.plain = pyo.Param(TOWNS, initialize=1)
    m.price = 1
    m.empty = pyo.Var([])
    m.idle = pyo.Param(initialize=1, mutable=True)
    for model, first_stage, uncertain, cause in [
        (m, m.demand, m.demand, "pass Var objects"),
        (m, m.stock[1] + 1, m.demand, "pass Var objects"),
        (m, "stok", m.demand, "Did you mean 'stock'"),
        (m, m.later.ship[3, :], m.demand, "matches nothing"),
        (m, [m.stock, m.stock[1]], m.demand, "twice"),
        (m, m.stock, m.plain, "'plain'.*mutable=True"),
        (m, m.stock, m.plain["7"], "mutable=True"),
        (m, m.stock, m.idle, "'idle', which no active"),
        (m, m.empty, m.demand, "'empty', which has no entries"),
        (m.clone(), m.stock, m.demand, "another model"),
        (pyo.AbstractModel(), [], [], "create_instance"),
        ("plan.lp", [], [], "ConcreteModel"),
    ]:
        with pytest.raises(mlp.InputError, match=cause):
            mlp.from_pyomo(model, first_stage=first_stage, uncertain=uncertain)
