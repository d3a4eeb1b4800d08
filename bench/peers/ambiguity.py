"""RSOME's own kinds of example, as arrays and as RSOME models.

Each `with_rsome_*` prepares the arrays, and returns the call that builds and solves the model.
"""

from collections.abc import Callable
from importlib import import_module

import numpy as np

import momentlp as mlp

MOST_DEMAND = CAPACITY = STOCK_COST = 20
RISK = mlp.CVaR(0.9, 0.5)


def _solved(model, solver: str) -> float:
    # With its display on, RSOME sleeps for 0.2 s.
    model.solve(import_module(f"rsome.{solver}_solver"), display=False)
    return model.get()


def distances(stores: int) -> np.ndarray:
    places = 10 * np.random.default_rng(0).random((stores, 2))
    return np.linalg.norm(places[:, None] - places, axis=2)


def lot_sizing(stores: int) -> tuple[mlp.Problem, mlp.Support]:
    """Stock each store, and ship between them once demand is known (Bertsimas and de Ruiter)."""
    eye, ones = np.eye(stores), np.ones(stores)
    problem = mlp.Problem(
        c=STOCK_COST * ones,
        d=distances(stores).ravel(),
        A=eye,
        D=np.kron(ones, eye) - np.kron(eye, ones),
        b=0 * ones,
        b_z=eye,
        sense=">=",
        x_bounds=(0, CAPACITY),
    )
    return problem, mlp.Support(0 * ones, MOST_DEMAND, center=0, budget=stores**0.5)


def with_rsome_lot_sizing(stores: int, solver: str) -> Callable[[], float]:
    from rsome import ro

    costs = distances(stores)

    def call() -> float:
        model = ro.Model()
        demand, x, y = model.rvar(stores), model.dvar(stores), model.ldr((stores, stores))
        y.adapt(demand)
        budget = demand.sum() <= MOST_DEMAND * stores**0.5
        model.minmax(
            STOCK_COST * x.sum() + (costs * y).sum(), (demand >= 0, demand <= MOST_DEMAND, budget)
        )
        model.st(demand <= y.sum(axis=0) - y.sum(axis=1) + x, y >= 0, x >= 0, x <= CAPACITY)
        return _solved(model, solver)

    return call


def newsvendor(products: int, rows: int) -> tuple[mlp.Problem, mlp.Wasserstein]:
    """Order within a budget, and sell what is demanded (Chen, Sim and Xiong, 2020)."""
    rng, eye = np.random.default_rng(0), np.eye(products)
    most = rng.uniform(10, 100, products)
    problem = mlp.Problem(
        c=np.ones(products),
        d=-rng.uniform(2, 5, products),
        A=np.r_[-eye, 0 * eye],
        D=np.r_[eye, eye],
        b_z=np.r_[0 * eye, eye],
        sense="<=",
        x_constraints=(np.ones((1, products)), -np.inf, most.sum() / 2),
    )
    history = most * rng.random((rows, products))
    return problem, mlp.Wasserstein(history, products, lower=0, upper=most, scale=1)


def with_rsome_newsvendor(products: int, rows: int, solver: str) -> Callable[[], float]:
    """The rule sees each product's own demand and distance, which is enough to be exact."""
    from rsome import E, dro

    problem, ball = newsvendor(products, rows)

    def call() -> float:
        model = dro.Model(rows)
        z, distance, known = model.rvar(products), model.rvar(products), model.ambiguity()
        for row, seen in enumerate(ball.z):
            known[row].suppset(z >= 0, z <= ball.upper, abs(z - seen) <= distance)
        known.exptset(E(distance).sum() <= ball.radius)
        known.probset(model.p == 1 / rows)
        x, y = model.dvar(products), model.dvar(products)
        for row in range(rows):
            y.adapt(row)
        for j in range(products):
            y[j].adapt(z[j])
            y[j].adapt(distance[j])
        model.minsup(x.sum() + E(problem.d @ y), known)
        model.st(y <= x, y <= z, x >= 0, x.sum() <= ball.upper.sum() / 2)
        return _solved(model, solver)

    return call


def mean_cvar(machines: int) -> tuple[mlp.Problem, mlp.Moments]:
    """The paper's steel problem, with hours that move together."""
    problem, own, _ = mlp.examples.steel_family(machines)
    loadings = np.random.default_rng(0).normal(size=(machines, 3))
    common = loadings @ loadings.T + 3 * np.eye(machines)
    scale = own.std / np.sqrt(common.diagonal())
    covariance = common * np.outer(scale, scale)
    return problem, mlp.Moments(own.lower, own.upper, own.mean, covariance=covariance)


def with_rsome_mean_cvar(machines: int, solver: str) -> Callable[[], float]:
    """RSOME's cones hold no covariance. So it is given the set of the tail's mean, as we use it."""
    from rsome import norm, ro

    problem, known = mean_cvar(machines)
    A, D, b_z = (matrix.toarray() for matrix in (problem.A, problem.D, problem.b_z))
    odds, root = RISK.level / (1 - RISK.level), np.linalg.cholesky(known.covariance)
    up, down = known.upper - known.mean, known.mean - known.lower
    up, down = np.minimum(up, odds * down), np.minimum(down, odds * up)

    def call() -> float:
        model = ro.Model()
        z, x, y = model.rvar(machines), model.dvar(1), model.ldr(len(problem.d))
        y.adapt(z)
        shift = (z - known.mean) * (1 / RISK.weight)
        tail = shift <= up, shift >= -down, norm(np.linalg.inv(root) @ shift) <= odds**0.5
        model.minmax(problem.c @ x + problem.d @ y, tail)
        box = z >= known.lower, z <= known.upper
        model.st((A @ x + D @ y <= b_z @ z).forall(box), (y >= 0).forall(box), x >= 0)
        return _solved(model, solver)

    return call
