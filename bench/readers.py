"""Reading SMPS files, and converting a CVXPY model."""

import cvxpy as cp
import numpy as np
from scipy.sparse import csr_array

import momentlp as mlp
from harness import timed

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
