"""A random recourse matrix and integer recourse, against solvers on the extensive form."""

from functools import partial

import numpy as np
from scipy import sparse

import momentlp as mlp
from harness import fastest, isolated, optimum
from peers.whole_programs import LP_SOLVERS, MIP_SOLVERS, extensive_form

TITLE = "Random and integer recourse"

OUR_CAP = 60


def assembly_with_scrap(parts, goods, count):
    """Stock parts, then build to order. What each good takes of a part varies with the scrap."""
    plain, _, demand = mlp.examples.assemble_to_order(parts, goods, rows=count)
    use = plain.D[:parts].toarray()
    D_z = {}
    for good in range(goods):
        D_z[goods + good] = np.zeros(plain.D.shape)
        D_z[goods + good][:parts, good] = use[:, good]
    b_z = sparse.hstack([plain.b_z, sparse.csc_array(plain.b_z.shape)])
    problem = mlp.Problem(
        *(plain.c, plain.d, plain.A, plain.D, plain.b, b_z),
        sense=plain.sense,
        D_z=D_z,
        maximize=plain.maximize,
    )
    scrap = np.random.default_rng(0).uniform(0, 0.3, (count, goods))
    return problem, mlp.Scenarios(np.c_[demand.z, scrap])


def lossy_network(plants, markets, count):
    """Build capacity, then ship. Each route delivers a random share of what it carries."""
    rng, routes = np.random.default_rng(0), plants * markets
    distance = np.linalg.norm(rng.random((plants, 1, 2)) - rng.random((markets, 2)), axis=2)
    D = sparse.block_diag([sparse.kron(np.eye(plants), np.ones(markets)), np.eye(markets)])
    D_z = {
        markets + route: sparse.coo_array(([1], ([plants + route % markets], [route])), D.shape)
        for route in range(routes)
    }
    problem = mlp.Problem(
        c=rng.uniform(5, 10, plants),
        d=np.r_[30 * distance.ravel(), np.full(markets, 80)],
        A=-sparse.eye(plants + markets, plants),
        D=D,
        b_z=sparse.vstack(
            [np.zeros((plants, markets + routes)), sparse.eye(markets, markets + routes)]
        ),
        D_z=D_z,
        sense=["<="] * plants + [">="] * markets,
    )
    demand = rng.uniform(10, 100, markets) * rng.lognormal(0, 0.25, (count, markets))
    return problem, mlp.Scenarios(np.c_[demand, rng.uniform(0.7, 1, (count, routes))])


def server_location(sites, clients, count):
    """Open servers, then assign each client who turns up to one, and pay for any overload."""
    rng = np.random.default_rng(0)
    load = rng.integers(0, 26, (clients, sites))
    capacity = round(1.5 * load.max(axis=1).sum() / sites)
    loads = sparse.hstack([sparse.diags(row, dtype=float) for row in load])
    assigned = sparse.kron(np.eye(clients), np.ones(sites))
    whole = np.r_[np.ones(clients * sites), np.zeros(sites)]
    problem = mlp.Problem(
        c=rng.integers(40, 81, sites),
        d=np.r_[-load.ravel(), np.full(sites, 1000)],
        A=-capacity * sparse.eye(sites + clients, sites),
        D=sparse.bmat([[loads, -sparse.eye(sites)], [assigned, None]]),
        b_z=sparse.eye(sites + clients, clients, k=-sites),
        sense=["<="] * sites + ["=="] * clients,
        x_bounds=(0, 1),
        y_bounds=(0, np.where(whole, 1, np.inf)),
        integrality=1,
        y_integrality=whole,
    )
    return problem, mlp.Scenarios(rng.random((count, clients)) < 0.5)


def with_momentlp(make, *sizes):
    return partial(optimum, *make(*sizes), threads=1)


def with_peer(name, make, *sizes):
    solver, (problem, scenarios) = (LP_SOLVERS | MIP_SOLVERS)[name], make(*sizes)
    solve, sign = solver(extensive_form(problem, scenarios)), -1 if problem.maximize else 1
    return lambda: sign * solve()


def versus(report, case, model, solvers, at_least):
    ours = isolated(with_momentlp, *model, cap=OUR_CAP)
    peers = {name: partial(with_peer, name, *model) for name in solvers}
    report.versus(case, ours, fastest(peers, expect=ours.answer), at_least=at_least)


def run(report):
    report.section(
        "A random recourse matrix",
        "momentlp is timed from the problem to a checked answer. The peers get the extensive form "
        "ready built; the fastest of PIQP, Clarabel and HiGHS's two methods is shown. All use one "
        "thread.",
    )
    models = {
        "Assembly with scrap, 10 parts and 20 goods": (assembly_with_scrap, 10, 20),
        "Lossy network, 10 plants and 25 markets": (lossy_network, 10, 25),
    }
    for title, model in models.items():
        for count, ratio in [(20, 1)] if report.quick else [(200, 1), (2000, 5)]:
            case = f"{title}, {count:,} scenarios"
            versus(report, case, (*model, count), LP_SOLVERS, ratio)

    report.section(
        "Integer recourse",
        "The stochastic server location problem, against HiGHS's branch and bound on the extensive "
        "form, to a gap of 1e-6. Both use one thread.",
    )
    for sizes in [(3, 8, 10)] if report.quick else [(5, 25, 100), (10, 30, 100)]:
        case = "{} sites, {} clients, {} scenarios".format(*sizes)
        versus(report, case, (server_location, *sizes), MIP_SOLVERS, 3)
