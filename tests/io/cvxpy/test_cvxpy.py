import pickle

import numpy as np
import pytest
from scipy import sparse

import momentlp as mlp
from momentlp import from_cvxpy

cp = pytest.importorskip("cvxpy")

RNG = np.random.default_rng(0)
M23, M32, V3 = RNG.normal(size=(2, 3)), RNG.normal(size=(3, 2)), RNG.normal(size=3)
FREIGHT = np.array([[1, 3.1, 2.3], [2.2, 1.4, 2.9]])


class Leaves:
    def __init__(self):
        self.s, self.x, self.X = cp.Variable(), cp.Variable(3), cp.Variable((2, 3))
        self.y, self.Y = cp.Variable(3), cp.Variable((3, 2))
        self.t, self.p, self.P = cp.Parameter(), cp.Parameter(3), cp.Parameter((2, 3))
        self.fixed = cp.Parameter(3, value=[1.0, 2, 3])


EXPRESSIONS = {
    "right-hand side": lambda v: M23 @ v.y - M23 @ v.p + 4,
    "matrices": lambda v: v.Y.T + 2 * v.X - v.P + M23,
    "sparse": lambda v: sparse.csr_array(M23) @ (v.x + v.p),
    "scalar times vector": lambda v: v.t * v.x + v.y,
    "scalar times scalar": lambda v: v.s * v.t,
    "vector times scalar": lambda v: v.p * v.s,
    "elementwise": lambda v: cp.multiply(1 - v.P, 3 * v.X + 2),
    "broadcast": lambda v: cp.multiply(v.X, cp.reshape(v.p, (1, 3), order="C")),
    "inner product": lambda v: v.p @ v.x + v.x @ (v.p + V3),
    "matrix times vector": lambda v: (v.P + M23) @ (v.x - 1),
    "vector times matrix": lambda v: v.x @ v.P.T + v.p @ v.X.T,
    "matrix times matrix": lambda v: v.P.T @ v.X + v.X.T @ v.P * 2,
    "diagonal": lambda v: M23 @ cp.diag(v.p) @ v.x,
    "mixed z": lambda v: cp.multiply(M32 @ M23 @ v.p, M32 @ M23 @ v.x),
    "stacked": lambda v: cp.hstack([v.t * v.s, v.y[::-1], cp.sum(v.P, axis=1)]),
    "cumsum": lambda v: cp.cumsum(cp.multiply(v.p, v.x) - v.y),
    "cumsum down": lambda v: cp.cumsum(v.X - v.P, axis=0),
    "cumsum across": lambda v: cp.cumsum(v.Y.T - v.P, axis=1),
    "diff and trace": lambda v: cp.diff(v.y - v.p) + cp.trace(v.P @ v.X.T),
    "fixed parameters": lambda v: cp.multiply(cp.sqrt(v.fixed), v.y) + v.p / v.fixed,
    "cancelling recourse": lambda v: v.p @ v.y - v.y @ v.p + v.t,
    "three axes": lambda v: cp.reshape(v.X - v.P, (1, 3, 2), order="C"),
}


@pytest.mark.parametrize("build", EXPRESSIONS.values(), ids=EXPRESSIONS)
def test_rows_and_costs_take_the_values_that_cvxpy_computes(build):
    v = Leaves()
    x, y, z = [v.X, v.s, v.x], [v.y, v.Y], [v.p, v.t, v.P]
    expression = build(v)
    # This makes each row a second-stage one, and puts every leaf in the problem.
    tie = sum(cp.sum(leaf) for leaf in x + y + z)
    cost = V3 @ v.x + (v.p + 1) @ v.y + cp.sum(v.Y) + 7
    model = cp.Problem(cp.Maximize(cost), [expression + tie <= 0])
    problem = from_cvxpy(model, first_stage=x, uncertain=z)
    assert all(leaf.value is None for leaf in x + y + z)

    for leaf in x + y + z:
        leaf.value = RNG.normal(size=leaf.shape)
    x, y, z = (np.concatenate([np.ravel(leaf.value) for leaf in part]) for part in (x, y, z))
    A = problem.A + sum(z[j] * matrix for j, matrix in problem.A_z.items())
    rows = A @ x + problem.D @ y - problem.b - problem.b_z @ z
    assert rows == pytest.approx(np.ravel((expression + tie).value))
    assert problem.maximize and set(problem.sense) == {"<="}
    paid = problem.c @ x + (problem.d + problem.d_z @ z) @ y + problem.offset
    assert paid == pytest.approx(cost.value)


def transport(stock, demand, kept, price):
    """The objective and constraints of one scenario. The data are Parameters or numbers."""
    ship = cp.Variable((2, 3), name="ship")
    short = cp.Variable(3, bounds=[0, 50], name="short")
    cost = price @ stock + cp.sum(cp.multiply(FREIGHT, ship)) + [9, 10.7, 12.9] @ short
    rows = [ship >= 0, 2 * ship <= 14, cp.sum(ship, axis=1) <= cp.multiply(kept, stock)]
    rows += [cp.sum(ship, axis=0) + short == demand, cp.sum(stock) <= 18.5]
    return cost - 2 * cp.sum(demand), rows, ship


@pytest.fixture(params=[False, True], ids=["continuous", "integer"])
def shipping(request):
    try:
        stock = cp.Variable(2, nonneg=True, integer=request.param, name="stock")
    except ValueError:
        pytest.skip("this CVXPY takes one attribute for a variable")
    z = cp.Parameter(3, name="demand"), cp.Parameter(2, name="kept"), cp.Parameter(2, name="price")
    cost, rows, ship = transport(stock, *z)
    problem = from_cvxpy(cp.Problem(cp.Minimize(cost), rows), first_stage=stock, uncertain=z)
    rng = np.random.default_rng(1)
    draws = rng.uniform(3, 8, (4, 3)), rng.uniform(0.6, 1, (4, 2)), rng.uniform(1, 2, (4, 2))
    return problem, stock, ship, dict(zip(z, draws, strict=True))


def test_the_classical_optimum_is_that_of_the_scenarios_written_out(shipping):
    problem, stock, ship, draws = shipping
    solution = mlp.solve(problem, mlp.Scenarios(problem.stack_z(draws)))
    copies = [transport(stock, *scenario) for scenario in zip(*draws.values(), strict=True)]
    whole = cp.Problem(
        cp.Minimize(sum(copy[0] for copy in copies) / 4), [row for c in copies for row in c[1]]
    )
    assert solution.objective == pytest.approx(whole.solve(cp.HIGHS))
    assert problem.value_of(stock, solution) == pytest.approx(stock.value, abs=1e-5)
    shipped = np.array([copy[2].value for copy in copies])
    assert problem.value_of(ship, solution, draws) == pytest.approx(shipped, abs=1e-5)
    one = {parameter.name(): values[1] for parameter, values in draws.items()}
    again = pickle.loads(pickle.dumps(problem))
    assert again.value_of("ship", solution, one) == pytest.approx(shipped[1], abs=1e-5)


def test_names_show_the_order_and_simple_rows_become_bounds(shipping):
    problem = shipping[0]
    assert problem.z_names[2:5] == ("demand[2]", "kept[0]", "kept[1]")
    assert problem.y_names[2:4] == ("ship[0,2]", "ship[1,0]")
    assert problem.x_constraint_names == ("constraint 4",)
    assert problem.row_names[:3] == ("constraint 2[0]", "constraint 2[1]", "constraint 3[0]")
    assert problem.y_bounds[1][:9].tolist() == [7] * 6 + [50] * 3


def test_the_steel_example_gives_the_same_robust_plan():
    steel, make, hours = cp.Variable(nonneg=True), cp.Variable(2, nonneg=True), cp.Parameter(2)
    rows = [np.array([[1, 1], [0.3, 0.5]]) @ make <= hours, [1.5, 1] @ make <= steel]
    model = cp.Problem(cp.Maximize([130, 100] @ make - 58 * steel), rows)
    problem = from_cvxpy(model, first_stage=[steel], uncertain=[hours])
    by_hand = mlp.Problem(
        [58], [-130, -100], [[0], [0], [-1]], [[1, 1], [0.3, 0.5], [1.5, 1]], 0, np.eye(3, 2),
        sense="<=",
    )  # fmt: skip
    moments = mlp.Moments([21, 8], [25, 10], [23, 9])
    solution, expected = mlp.solve(problem, moments), mlp.solve(by_hand, moments)
    assert solution.objective == pytest.approx(-expected.objective)
    assert problem.value_of(steel, solution).shape == ()
    assert problem.value_of(make, solution, [22, 9]) == pytest.approx(expected.rule([22, 9]))


def test_declared_domains_are_kept():
    z, y = cp.Parameter(), cp.Variable()
    x = [
        cp.Variable(boolean=True),
        cp.Variable(nonpos=True),
        cp.Variable(2, bounds=[np.array([1, -np.inf]), 5]),
        cp.Variable((2, 2), integer=[(0,), (1,)]),
    ]
    model = cp.Problem(cp.Minimize(y + sum(map(cp.sum, x))), [y <= np.inf, y >= z - 9])
    problem = from_cvxpy(model, first_stage=x, uncertain=z)
    assert problem.x_bounds[0][:4].tolist() == [0, -np.inf, 1, -np.inf]
    assert problem.x_bounds[1][:4].tolist() == [1, 0, 5, 5]
    assert problem.integrality.tolist() == [1, 0, 0, 0, 0, 1, 0, 0]


@pytest.mark.parametrize("value", [0, 1, np.False_, np.True_, None], ids=repr)
@pytest.mark.parametrize("flag", ["nonneg", "nonpos", "pos", "neg"])
def test_a_flag_counts_by_its_truth_as_in_cvxpy(flag, value):
    unset = dict.fromkeys(["integer", "boolean", "symmetric", "PSD", "complex"], np.False_)
    x, z = cp.Variable(bounds=[0, 5]), cp.Parameter(value=-3.0)
    y = cp.Variable(2, **{flag: value}, **unset)
    model = cp.Problem(cp.Minimize(x + y[0] - y[1]), [y[0] >= z - x, y[1] <= 4])
    problem = from_cvxpy(model, first_stage=x, uncertain=z)
    assert mlp.solve(problem, mlp.Scenarios([-3])).objective == pytest.approx(model.solve(cp.HIGHS))


def test_bounds_may_be_parameters():
    z, cap = cp.Parameter(), cp.Parameter(value=4.0)
    try:
        y = cp.Variable(bounds=[z, cap])
    except ValueError:
        pytest.skip("this CVXPY takes only numbers as bounds")
    model = cp.Problem(cp.Minimize(y), [y <= np.inf, y >= z - 9])
    problem = from_cvxpy(model, first_stage=[], uncertain=z)
    assert problem.y_bounds[1].tolist() == [4] and len(problem.b) == 2


def test_bounds_that_cross_are_infeasible():
    x, y, z = cp.Variable(nonneg=True), cp.Variable(), cp.Parameter()
    model = cp.Problem(cp.Minimize(x), [y >= 2, y <= 1, x + y >= z])
    problem = from_cvxpy(model, first_stage=x, uncertain=z)
    solution = mlp.solve(problem, mlp.Moments(0, 1, 0.5))
    assert solution.status == "infeasible"
    with pytest.raises(mlp.InputError, match="infeasible"):
        problem.value_of(x, solution)


REFUSED = {
    "not affine: it has abs": lambda v: cp.abs(v.y) <= v.p,
    "not affine: it has [Pp]ower": lambda v: cp.square(v.p) <= v.y,
    "not affine: it has /": lambda v: v.x / v.t <= v.y,
    "product of variables": lambda v: v.x @ v.y <= v.t,
    "product of uncertain parameters": lambda v: v.t * cp.multiply(v.p, v.x) <= v.y,
    "SOC constraint": lambda v: cp.SOC(v.s, v.y),
    "declared symmetric": lambda v: cp.Variable((2, 2), symmetric=True) >= v.t,
    "'rate' in the constraint 1 has no value": lambda v: cp.Parameter(name="rate") * v.y >= 1,
    "complex": lambda v: v.y + 1j == 0,
    "[Nn]a[Nn]": lambda v: v.y >= np.array([1, np.nan, 1]),
}


@pytest.mark.parametrize(("cause", "build"), REFUSED.items(), ids=REFUSED)
def test_refusals_name_their_cause(cause, build):
    v = Leaves()
    model = cp.Problem(cp.Minimize(v.s), [v.x + v.y >= v.p + v.t, build(v)])
    with pytest.raises(mlp.InputError, match=cause):
        from_cvxpy(model, first_stage=[v.s, v.x], uncertain=[v.p, v.t])


def test_wrong_arguments_are_named(shipping):
    v = Leaves()
    model = cp.Problem(cp.Minimize(v.s), [v.x + v.y >= v.p])
    for first_stage, uncertain, cause in [
        (v.x[0], v.p, "whole cvxpy.Variable"),
        (v.x, v.x, "whole cvxpy.Parameter"),
        (v.X, v.p, "not in the problem"),
        (v.x, [v.p, v.p], "twice"),
        ({v.x, v.s}, v.p, "no order"),
    ]:
        with pytest.raises(mlp.InputError, match=cause):
            from_cvxpy(model, first_stage=first_stage, uncertain=uncertain)
    problem = shipping[0]
    for values, cause in [
        ({"demand": 1, "kept": 1}, "nothing for 'price'"),
        ({"demnd": 1}, "Did you mean 'demand'"),
        ({"demand": [1, 2], "kept": 1, "price": 1}, r"shape \(2,\)"),
        ({"demand": np.ones((4, 3)), "kept": np.ones((5, 2)), "price": 1}, "4 and 5 scenarios"),
    ]:
        with pytest.raises(mlp.InputError, match=cause):
            problem.stack_z(values)


@pytest.mark.parametrize("name", ["kron", "convolve"])
def test_a_product_that_cannot_be_multiplied_out_is_refused_by_name(name):
    shape = (2, 1) if name == "kron" else 2
    x, y, z = cp.Variable(shape), cp.Variable(), cp.Parameter(shape)
    model = cp.Problem(cp.Minimize(y), [getattr(cp, name)(z, x) <= y])
    with pytest.raises(mlp.InputError, match=f"with {name}.*multiply"):
        from_cvxpy(model, first_stage=x, uncertain=z)
