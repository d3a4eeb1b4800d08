"""Models of stock, production and schedules.

Each has a history of `rows` observations as its distribution, and that history's moments.
"""

import numpy as np

from momentlp.examples.blocks import Blocks
from momentlp.examples.example import Example, with_history
from momentlp.model.arrays import as_count
from momentlp.model.distributions import as_generator


def newsvendors(products: int, *, budget: bool = True, rows: int = 200, seed: int = 0) -> Example:
    """Order each product, under one budget or none; then sell what is asked for."""
    products = as_count("products", products)
    rng, model = as_generator(seed), Blocks()
    cost, usual = rng.uniform(1, 6, products), rng.uniform(25, 180, products)

    order = model.now("order", products, cost)
    sell = model.later("sell", products, -cost * rng.uniform(1.25, 3.75, products))
    demand = model.uncertain("demand", products)

    model.rows("in_stock", {sell: 1, order: -1}, "<=")
    model.rows("wanted", {sell: 1, demand: -1}, "<=")
    if budget:
        model.rows("budget", {order: cost[None]}, "<=", 0.9 * cost @ usual)
    return with_history(model.problem(), rng, rows, usual, 0.3)


def assemble_to_order(parts: int, goods: int, *, rows: int = 200, seed: int = 0) -> Example:
    """Stock parts; then build the goods that are ordered, each from up to five kinds of part."""
    from scipy.sparse import coo_array

    parts, goods = as_count("parts", parts), as_count("goods", goods)
    rng, model, kinds = as_generator(seed), Blocks(), min(parts, 5)
    used = np.ravel([rng.choice(parts, kinds, replace=False) for _ in range(goods)])
    places = used, np.arange(goods).repeat(kinds)
    bill = coo_array((rng.integers(1, 4, len(used)), places), (parts, goods))
    cost = rng.uniform(1, 9, parts)

    stock = model.now("stock", parts, cost)
    build = model.later("build", goods, -(cost @ bill) * rng.uniform(1.25, 2.75, goods))
    orders = model.uncertain("orders", goods)

    model.rows("parts_used", {build: bill, stock: -1}, "<=")
    model.rows("ordered", {build: 1, orders: -1}, "<=")
    return with_history(model.problem(), rng, rows, rng.uniform(15, 95, goods), 0.3)


def appointments(patients: int, *, rows: int = 200, seed: int = 0) -> Example:
    """Give each patient a slot; then each overrun delays the next, and the last is overtime."""
    from scipy.sparse import eye

    patients = as_count("patients", patients)
    rng, model = as_generator(seed), Blocks()
    usual = rng.uniform(25, 55, patients)

    slot = model.now("slot", patients)
    overrun = model.later("overrun", patients, np.r_[np.ones(patients - 1), 2.5])
    minutes = model.uncertain("minutes", patients)

    model.rows("session", {slot: np.ones((1, patients))}, "<=", 1.05 * usual.sum())
    added = eye(patients) - eye(patients, k=-1)
    model.rows("delay", {overrun: added, slot: 1, minutes: -1}, ">=")
    return with_history(model.problem(), rng, rows, usual, 0.2)


def production_planning(periods: int = 24, *, rows: int = 200, seed: int = 0) -> Example:
    """Contract three factories; then in each period, produce before its demand is known.

    It has `sees`, so it takes the linear or the piecewise rule.
    """
    from scipy.sparse import eye, kron

    periods = as_count("periods", periods)
    rng, model = as_generator(seed), Blocks()
    season = 1 + 0.4 * np.sin(2 * np.pi * np.arange(periods) / 24)

    contract = model.now("contract", 3, np.array([0.5, 0.3, 0.1]) * periods, upper=700)
    make = model.later("make", (periods, 3), np.outer(season, [1, 1.4, 2]))
    stock = model.later("stock", periods, 0.02, upper=2500)
    demand = model.uncertain("demand", periods)

    model.rows("contracted", {make: 1, contract: -kron(np.ones((periods, 1)), eye(3))}, "<=")
    change, made = eye(periods) - eye(periods, k=-1), kron(eye(periods), np.ones((1, 3)))
    opening = np.r_[600, np.zeros(periods - 1)]
    model.rows("balance", {stock: change, make: -made, demand: 1}, "==", opening)

    # Production sees the demand of earlier periods, and the closing stock that of its own too.
    sees = np.r_[np.tri(periods, k=-1).repeat(3, axis=0), np.tri(periods)]
    return with_history(model.problem(sees), rng, rows, 1000 * season, 0.06)


def crop_planning(crops: int, *, rows: int = 200, seed: int = 0) -> Example:
    """Share land and water among crops; then feed the herd, and trade what the harvest leaves.

    The yields multiply the acres, so these are uncertain coefficients of x.
    """
    crops = as_count("crops", crops)
    rng, model, nutrients = as_generator(seed), Blocks(), 4
    usual, price = rng.uniform(2, 8, crops), rng.uniform(100, 250, crops)
    content = rng.uniform(0, 1, (nutrients, crops)) ** 2

    acres = model.now("acres", crops, usual * price * rng.uniform(0.45, 0.7, crops))
    quota = rng.uniform(150, 500, crops)
    sell, dump = (
        model.later("sell", crops, -price, upper=quota),
        model.later("dump", crops, -price / 4),
    )
    feed, buy = model.later("feed", crops), model.later("buy", crops, 1.4 * price)
    harvest = model.uncertain("yield", crops)

    model.rows("land", {acres: np.ones((1, crops))}, "<=", 70 * crops)
    model.rows("water", {acres: rng.uniform(1, 4, (1, crops))}, "<=", 160 * crops)
    used = model.rows("used", {sell: 1, dump: 1, feed: 1, buy: -1}, "<=")
    model.times(used, -1, harvest, acres)
    model.rows("diet", {feed: content}, ">=", 60 * content.sum(axis=1))
    return with_history(model.problem(), rng, rows, usual, 0.2)
