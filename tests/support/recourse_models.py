"""Small models with a random recourse matrix or integer recourse, and their true optima."""

import itertools

import numpy as np
from scipy.linalg import block_diag
from scipy.optimize import Bounds, LinearConstraint, milp

import momentlp as mlp


def random_model(seed, *, D_z=True, integer_y=False, binary_x=False, complete=True, count=12):
    """The arguments of `Problem`, as dense arrays, and scenarios. Some D(z) have a zero entry."""
    rng = np.random.default_rng(seed)
    n, k, l, m = rng.integers(1, 5), rng.integers(2, 5), rng.integers(1, 4), 3

    def sparse(*shape, share=0.3):
        return rng.integers(-3, 4, shape) * (rng.random(shape) < share)

    whole = np.r_[True, rng.random(k - 1) < 0.7] & integer_y
    arguments = {
        "c": rng.uniform(-2, 4, n),
        "d": rng.uniform(-4, 3, k),
        "A": sparse(l, n, share=0.8) * 1.5,
        "D": sparse(l, k, share=0.8) * 1.0,
        "b": rng.uniform(-1, 6, l),
        "b_z": sparse(l, m, share=0.5) * 0.7,
        "A_z": sparse(m, l, n) * 0.3 * (seed % 2),
        "d_z": sparse(k, m) * 0.5 * (seed % 3 == 0),
        "D_z": sparse(m, l, k) * 0.5 * D_z,
        "sense": rng.choice(["<=", ">=", "=="], l, p=[0.6, 0.3, 0.1]).tolist(),
        "x_bounds": (np.zeros(n), np.full(n, 1 if binary_x else 5)),
        "y_bounds": (-1.0 * (rng.random(k) < 0.3), rng.integers(1, 4, k) + 0.5 * (seed % 5 == 0)),
        "integrality": (rng.random(n) < 0.2) | binary_x,
        "y_integrality": whole,
        "maximize": seed % 4 == 1,
        "offset": 2.5,
    }
    if complete:
        slack, sign = np.c_[np.eye(l), -np.eye(l)], -1 if arguments["maximize"] else 1
        arguments["D"] = np.c_[arguments["D"], slack]
        arguments["d"] = np.r_[arguments["d"], sign * rng.uniform(3, 9, 2 * l)]
        arguments["d_z"] = np.pad(arguments["d_z"], ((0, 2 * l), (0, 0)))
        arguments["D_z"] = np.pad(arguments["D_z"], ((0, 0), (0, 0), (0, 2 * l)))
        arguments["y_integrality"] = np.pad(whole, (0, 2 * l))
        lower, upper = arguments["y_bounds"]
        arguments["y_bounds"] = np.pad(lower, (0, 2 * l)), np.r_[upper, [np.inf] * 2 * l]
    z = rng.integers(-2, 3, (count, m)) + rng.uniform(-0.3, 0.3, (count, m)) * (seed % 2)
    return arguments, mlp.Scenarios(z, rng.dirichlet(np.full(count, 3)))


def at(arguments, z):
    """A(z), D(z), d(z), and the rows' lower and upper bounds."""
    a, sense = arguments, np.array(arguments["sense"])
    b = a["b"] + a["b_z"] @ z
    A, D = (a[name] + np.tensordot(z, a[name + "_z"], 1) for name in "AD")
    rows = np.where(sense == "<=", -np.inf, b), np.where(sense == ">=", np.inf, b)
    return A, D, a["d"] + a["d_z"] @ z, *rows


def optimum(arguments, scenarios, x=None):
    """Of the extensive form, written out densely, perhaps with x fixed. None if infeasible."""
    a, count = arguments, len(scenarios.z)
    A, D, d, lower, upper = zip(*(at(a, z) for z in scenarios.z), strict=True)
    sign = -1 if a["maximize"] else 1
    x_bounds = a["x_bounds"] if x is None else (x, x)
    result = milp(
        sign * np.r_[a["c"], (scenarios.probabilities[:, None] * d).ravel()],
        constraints=LinearConstraint(
            np.c_[np.vstack(A), block_diag(*D)], np.concatenate(lower), np.concatenate(upper)
        ),
        bounds=Bounds(*map(np.append, x_bounds, np.tile(a["y_bounds"], count))),
        integrality=np.r_[a["integrality"] & (x is None), np.tile(a["y_integrality"], count)],
        options={"mip_rel_gap": 1e-9},
    )
    assert result.status in (0, 2), result.message
    return None if result.status else sign * result.fun + a["offset"]


def enumerated_recourse(arguments, x, z):
    """The best second-stage objective where every y is an integer, or NaN if there is no y."""
    A, D, d, lower, upper = at(arguments, z)
    ranges = [
        np.arange(low, np.floor(high) + 1) for low, high in np.transpose(arguments["y_bounds"])
    ]
    y = np.array(list(itertools.product(*ranges)))
    rows = A @ x + y @ D.T
    values = y[((rows >= lower - 1e-9) & (rows <= upper + 1e-9)).all(axis=1)] @ d
    return (max if arguments["maximize"] else min)(values, default=np.nan)
