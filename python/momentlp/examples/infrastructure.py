"""Models that build or reserve capacity now, and run it later.

Each has a history of `rows` observations as its distribution, and that history's moments.
"""

import numpy as np

from momentlp.examples.blocks import Blocks
from momentlp.examples.example import Example, with_history
from momentlp.model.arrays import as_count
from momentlp.model.distributions import as_generator


def facility_location(sites: int, customers: int, *, rows: int = 200, seed: int = 0) -> Example:
    """Choose which warehouses to open and how large; then ship, or pay for unmet demand."""
    from scipy.sparse import eye, kron

    sites, customers = as_count("sites", sites), as_count("customers", customers)
    rng, model = as_generator(seed), Blocks()
    site_at, customer_at = rng.uniform(0, 35, (sites, 2)), rng.uniform(0, 35, (customers, 2))
    distance = np.hypot(*(site_at[:, None] - customer_at).transpose(2, 0, 1))
    usual = rng.uniform(15, 90, customers)

    opened = model.now("open", sites, rng.uniform(1200, 2800, sites), upper=1, integer=True)
    size = model.now("size", sites, rng.uniform(4, 9, sites))
    ship = model.later("ship", (sites, customers), distance)
    unmet = model.later("unmet", customers, 75)
    demand = model.uncertain("demand", customers)

    largest = usual.sum() * min(5 / sites, 2)
    model.rows("only_if_open", {size: 1, opened: -largest}, "<=")
    model.rows("capacity", {ship: kron(eye(sites), np.ones((1, customers))), size: -1}, "<=")
    arrivals = kron(np.ones((1, sites)), eye(customers))
    model.rows("served", {ship: arrivals, unmet: 1, demand: -1}, ">=")
    return with_history(model.problem(), rng, rows, usual, 0.25)


def energy_capacity(hours: int, *, rows: int = 200, seed: int = 0) -> Example:
    """Build gas, wind, solar and a four-hour battery; then meet the load hour by hour.

    The weather multiplies the capacity, so these are uncertain coefficients of x.
    """
    from scipy.sparse import eye

    hours = as_count("hours", hours, 2)
    rng, model, each_hour = as_generator(seed), Blocks(), np.ones((hours, 1))

    gas, wind, solar, battery = (
        model.now(name, (), hourly_cost * hours)
        for name, hourly_cost in (("gas", 10), ("wind", 13), ("solar", 5), ("battery", 6))
    )
    burn, green = model.later("burn", hours, 65), model.later("green", hours)
    charge, release = model.later("charge", hours), model.later("release", hours, 1)
    stored, shed = model.later("stored", hours), model.later("shed", hours, 900)
    load, breeze, sun = (model.uncertain(name, hours) for name in ("load", "breeze", "sun"))

    model.rows("balance", {burn: 1, green: 1, release: 1, shed: 1, charge: -1, load: -1}, "==")
    # The last hour's charge carries over to the first.
    change = eye(hours) - eye(hours, k=-1) - eye(hours, k=hours - 1)
    model.rows("storage", {stored: change, charge: -0.94, release: 1 / 0.94}, "==")
    model.rows("gas_limit", {burn: 1, gas: -each_hour}, "<=")
    model.rows("power_limit", {charge: 1, release: 1, battery: -each_hour}, "<=")
    model.rows("energy_limit", {stored: 1, battery: -4 * each_hour}, "<=")
    weather = model.rows("weather", {green: 1}, "<=")
    model.times(weather, -1, breeze, wind)
    model.times(weather, -1, sun, solar)

    daylight = (1 - np.cos(2 * np.pi * np.arange(hours) / 24)) / 2
    usual = np.r_[75 + 45 * daylight, np.full(hours, 0.33), 0.02 + 0.62 * daylight]
    spread, most = np.repeat([0.08, 0.5, 0.25], hours), np.repeat([np.inf, 1, 1], hours)
    return with_history(model.problem(), rng, rows, usual, spread, most)


def power_grid(side: int, *, rows: int = 200, seed: int = 0) -> Example:
    """Schedule output and reserves on a square grid of buses; then balance it within line limits.

    The DC power flow gives equalities, and voltage angles that have no bounds.
    """
    from scipy.sparse import diags_array, eye, kron, vstack

    side = as_count("side", side, 2)
    rng, model, buses = as_generator(seed), Blocks(), side * side
    step = eye(side - 1, side) - eye(side - 1, side, k=1)
    leaves = vstack([kron(eye(side), step), kron(step, eye(side))], "csr")  # Lines by buses.
    lines, plants = leaves.shape[0], buses // 4
    located = eye(buses, format="csc")[:, rng.permutation(buses)[:plants]]
    price = rng.uniform(12, 48, plants)

    output, reserve = model.now("output", plants, price), model.now("reserve", plants, price / 5)
    up, down = model.later("up", plants, 1.1 * price), model.later("down", plants, -0.9 * price)
    shed, flow = model.later("shed", buses, 450), model.later("flow", lines, lower=-125, upper=125)
    angle = model.later("angle", buses - 1, lower=-np.inf)  # The last bus is the reference.
    load = model.uncertain("load", buses)

    model.rows("ceiling", {output: 1, reserve: 1}, "<=", 300)
    model.rows("floor", {output: 1, reserve: -1}, ">=")
    supply = {output: located, up: located, down: -located, shed: 1}
    model.rows("balance", supply | {flow: -leaves.T, load: -1}, "==")
    susceptance = diags_array(rng.uniform(4, 18, lines))
    model.rows("kirchhoff", {flow: 1, angle: -susceptance @ leaves[:, :-1]}, "==")
    model.rows("up_limit", {up: 1, reserve: -1}, "<=")
    model.rows("down_limit", {down: 1, reserve: -1}, "<=")
    return with_history(model.problem(), rng, rows, rng.uniform(18, 62, buses), 0.08)


def network_capacity(nodes: int, pairs: int, *, rows: int = 200, seed: int = 0) -> Example:
    """Size the links of a ring with chords; then route the traffic between pairs, or lose it."""
    from scipy.sparse import coo_array, eye, kron
    from scipy.sparse.csgraph import dijkstra

    nodes, pairs = as_count("nodes", nodes, 6), as_count("pairs", pairs)
    rng, model, ring, routes = as_generator(seed), Blocks(), np.arange(nodes), 3
    ahead = np.r_[ring + 1, ring + rng.integers(2, nodes // 2, nodes)] % nodes
    # The shortest paths of SciPy 1.13 take only 32-bit indices.
    tails, heads = links = np.array([np.r_[ring, ring], ahead], np.int32)
    link_of = {frozenset(ends): at for at, ends in enumerate(zip(tails, heads, strict=True))}
    length = rng.uniform(1, 3, len(tails))
    ends = [rng.choice(nodes, 2, replace=False) for _ in range(pairs)]

    # A pair's routes are its shortest paths under lengths that are disturbed at random.
    crossings = []
    for route in range(routes):
        graph = coo_array((length * rng.uniform(0.3, 3, len(tails)), links), (nodes, nodes))
        before = dijkstra(graph, directed=False, return_predecessors=True)[1]
        for pair, (source, node) in enumerate(ends):
            while node != source:
                crossings.append(
                    (link_of[frozenset((node, before[source, node]))], routes * pair + route)
                )
                node = before[source, node]
    uses = coo_array(
        (np.ones(len(crossings)), np.transpose(crossings)), (len(tails), routes * pairs)
    )

    capacity = model.now("capacity", len(tails), length)
    carry, lose = model.later("carry", (pairs, routes)), model.later("lose", pairs, 40)
    traffic = model.uncertain("traffic", pairs)

    model.rows("link", {carry: uses, capacity: -1}, "<=")
    model.rows(
        "offered", {carry: kron(eye(pairs), np.ones((1, routes))), lose: 1, traffic: -1}, "=="
    )
    return with_history(model.problem(), rng, rows, rng.uniform(5, 50, pairs), 0.4)
