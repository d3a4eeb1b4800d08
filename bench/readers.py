"""Reading SMPS files, and converting CVXPY and Pyomo models."""

import io

import cvxpy as cp
import numpy as np
import pyomo.environ as pyo
from pyomo.repn.plugins.lp_writer import LPWriter
from scipy.sparse import csr_array

import momentlp as mlp
from harness import in_turns, timed

TITLE = "Reading a model"
_ARCS_PER_NODE = 5


def network(nodes):
    """A CVXPY problem with uncertain yields and demands, its first stage and its z."""
    arcs = _ARCS_PER_NODE * nodes
    leaving, arriving = (
        csr_array((np.ones(arcs), (ends, np.arange(arcs))), shape=(nodes, arcs))
        for ends in np.random.default_rng(0).integers(nodes, size=(2, arcs))
    )
    order, flow = cp.Variable(nodes, nonneg=True), cp.Variable(arcs, nonneg=True)
    yields, demand = (cp.Parameter(nodes, value=np.ones(nodes)) for _ in range(2))
    rows = [leaving @ flow <= cp.multiply(yields, order), arriving @ flow >= demand]
    return cp.Problem(cp.Minimize(cp.sum(order) + cp.sum(flow)), rows), order, [yields, demand]


def pyomo_network(nodes):
    """The same network in Pyomo: short rows, with about as many variables as nonzeros."""
    tails, heads = np.random.default_rng(0).integers(nodes, size=(2, _ARCS_PER_NODE * nodes))
    m = pyo.ConcreteModel()
    m.order = pyo.Var(range(nodes), within=pyo.NonNegativeReals)
    m.flow = pyo.Var(range(len(tails)), within=pyo.NonNegativeReals)
    m.yields, m.demand = (pyo.Param(range(nodes), initialize=1, mutable=True) for _ in range(2))
    leaving, arriving = ([[] for _ in range(nodes)] for _ in range(2))
    for flow, tail, head in zip(m.flow.values(), tails, heads, strict=True):
        leaving[tail].append(flow)
        arriving[head].append(flow)
    m.cost = pyo.Objective(expr=sum(m.order.values()) + sum(m.flow.values()))
    m.supply = pyo.Constraint(
        range(nodes), rule=lambda m, i: sum(leaving[i]) <= m.yields[i] * m.order[i]
    )
    m.meet = pyo.Constraint(range(nodes), rule=lambda m, i: sum(arriving[i]) >= m.demand[i])
    return m, m.order, [m.yields, m.demand]


def pyomo_assembly(products):
    """Long rows, in which each coefficient is a mutable Param that is not uncertain."""
    parts, rng = range(100), np.random.default_rng(0)
    m = pyo.ConcreteModel()
    m.stock = pyo.Var(parts, within=pyo.NonNegativeReals)
    m.demand = pyo.Param(range(products), initialize=1, mutable=True)
    m.make = pyo.Var(range(products), bounds=lambda m, j: (0, m.demand[j]))
    m.uses = pyo.Param(parts, range(products), initialize=lambda *_: rng.random(), mutable=True)
    m.cost = pyo.Objective(expr=sum(m.stock.values()) - 60 * sum(m.make.values()))
    m.enough = pyo.Constraint(
        parts, rule=lambda m, i: sum(m.uses[i, j] * m.make[j] for j in m.make) <= m.stock[i]
    )
    return m, m.stock, m.demand


def against_pyomo(report, case, model, first_stage, uncertain):
    """Our time, which is also reported beside that of the writer."""
    calls = {
        "momentlp": lambda: len(
            mlp.from_pyomo(model, first_stage=first_stage, uncertain=uncertain).z_names
        ),
        "Pyomo's LP writer": lambda: bool(LPWriter().write(model, io.StringIO())),
    }
    ours, peer = in_turns(calls, rounds=3)
    report.versus(case, ours, peer, within=3, rtol=None)
    return ours.seconds


def run(report):
    report.section("SMPS", "From the three files to a problem and its distribution.")
    for name in ("20term", "ssn", "storm"):
        if folder := report.smps(name):
            core = next(folder.glob("*.cor"))
            timing = timed(lambda core=core: len(mlp.read_smps(core)[0].z_names))
            report.figure(name, timing.seconds * 1e3, "ms")

    report.section(
        "from_cvxpy", "CVXPY compiles the model at one value of z; momentlp does so for every z."
    )
    nodes = 200 if report.quick else 10_000
    model, order, z = network(nodes)
    ours = timed(lambda: len(mlp.from_cvxpy(model, first_stage=order, uncertain=z).z_names))

    def compile_afresh():
        uncached = cp.Problem(model.objective, model.constraints)
        return len(uncached.get_problem_data(cp.CLARABEL, ignore_dpp=True)[0]["c"])

    peer = timed(compile_afresh, name="CVXPY's get_problem_data")
    report.versus(f"A network with {2 * nodes:,} z", ours, peer, rtol=None)

    report.section(
        "from_pyomo",
        "Pyomo writes the model to memory at one value of z, with generated names, which is its "
        "fastest way. momentlp keeps every z, and the names.",
    )
    small, large = (
        against_pyomo(report, f"A network with {2 * size:,} z", *pyomo_network(size))
        for size in (nodes // 10, nodes)
    )
    report.figure("Growth of the time, for 10 times the size", large / small, "times", at_most=15)
    products = nodes // 5
    case = f"Dense rows with {100 * products:,} mutable coefficients"
    against_pyomo(report, case, *pyomo_assembly(products))
