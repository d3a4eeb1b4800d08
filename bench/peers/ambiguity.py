"""RSOME's own kinds of example, as arrays and as RSOME models.

Each `with_rsome_*` prepares the arrays, and returns the call that builds and solves the model.
"""

from collections.abc import Callable
from importlib import import_module

import numpy as np

import momentlp as mlp

MOST_DEMAND = CAPACITY = STOCK_COST = 20


def _solved(model, solver: str) -> float:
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
