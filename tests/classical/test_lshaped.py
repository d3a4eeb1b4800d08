"""The L-shaped method against an extensive form that is built independently."""

import numpy as np
import pytest

import momentlp as mlp
from momentlp.classical.lshaped import search
from momentlp.classical.lshaped import solve as setup
from momentlp.examples import example_1, example_2, example_3, steel_family
from support.extensive_lp import extensive_optimum, random_classical_case
from support.generators import rescaled
from support.shared import SMPS, needs_smps


def lshaped(problem, distribution, **options):
    return mlp.solve(problem, distribution, method="lshaped", **options)


def assert_optimum(problem, distribution):
    status, optimum = extensive_optimum(problem, distribution)
    solution = lshaped(problem, distribution)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective == pytest.approx(optimum, rel=1e-6, abs=1e-6)
        of_x = extensive_optimum(problem, distribution, solution.x)[1]
        assert of_x == pytest.approx(optimum, rel=1e-6, abs=1e-6)
        slack = 1e-6 * max(abs(optimum), 1)
        assert all(low - slack <= optimum <= high + slack for _, low, high in solution.history)


def transport(seed, plants=6, markets=14, shortage=True):
    """Buy capacity, then ship to random demands. Nearly every scenario has its own basis."""
    rng = np.random.default_rng(seed)
    supply, demand = np.repeat(np.eye(plants), markets, 1), np.tile(np.eye(markets), plants)
    D = np.vstack([supply * rng.uniform(0.8, 1.2, supply.shape), demand])
    d = rng.uniform(1, 6, plants * markets)
    if shortage:
        D, d = np.hstack([D, np.eye(len(D))[:, plants:]]), np.r_[d, np.full(markets, 14)]
    problem = mlp.Problem(
        c=rng.uniform(2, 4, plants),
        d=d,
        A=-np.eye(len(D), plants),
        D=D,
        b_z=np.eye(len(D))[:, plants:],
        sense=["<="] * plants + ["=="] * markets,
    )
    return problem, mlp.Independent(rng.uniform(1, 9, (markets, 3)))


@pytest.mark.parametrize("seed", range(48))
def test_random_problems(seed):
    assert_optimum(*random_classical_case(seed, size=4 + seed % 3, integer=seed % 4 == 0))


@pytest.mark.parametrize("seed", range(100, 124))
def test_random_problems_with_boxes_left_open(monkeypatch, seed):
    monkeypatch.setattr(setup._Run, "_groups", lambda *_: 1)
    monkeypatch.setattr(setup, "_FEW_SCENARIOS", 0)
    monkeypatch.setattr(setup, "_FIRST_THRESHOLD", 1.0)
    monkeypatch.setattr(search, "_WORTH_A_CERTIFICATE", 0)
    assert_optimum(*random_classical_case(seed, integer=seed % 4 == 0))


@pytest.mark.parametrize("seed", range(200, 216))
def test_units_do_not_matter(seed):
    problem, distribution = random_classical_case(seed)
    if problem.d_z.nnz:
        return assert_optimum(problem, distribution)
    status, optimum = extensive_optimum(problem, distribution)
    scaled, _, factor = rescaled(problem, distribution.moments(), seed, ("rows", "costs"))
    solution = lshaped(scaled, distribution)
    assert solution.status == status
    if status == "optimal":
        assert solution.objective / factor == pytest.approx(optimum, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("shortage", [True, False])
def test_a_sample_of_a_large_second_stage(shortage):
    problem, distribution = transport(1, shortage=shortage)
    sample = distribution.sample(90, seed=2)
    weights = np.random.default_rng(3).dirichlet(np.ones(90))
    assert_optimum(problem, mlp.Scenarios(sample.z, weights))


@pytest.mark.parametrize(
    ("example", "optimum"),
    [
        (example_1(), -961.888889),
        (example_2(), -956.041866),
        (example_3(6), -872.935697),
        (example_3(), -759.869390),
        (steel_family(10), -925.026330485),
        (steel_family(30), -761.267187071),
        (steel_family(50), -889.650110954),
    ],
)
def test_known_optima(example, optimum):
    solution = lshaped(example.problem, example.distribution)
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=2e-7))


def test_threads_change_no_result():
    network, demands = transport(4, plants=8, markets=20)
    cases = [
        (network, demands.sample(40, seed=0)),
        hard_sum(8),
        (example_3().problem, example_3().distribution.sample(20_000, seed=0)),
    ]
    for case in cases:
        one, three = (lshaped(*case, threads=threads, tol=1e-5) for threads in (1, 3))
        assert one.status == "optimal"
        assert (one.objective, one.x.tolist()) == (three.objective, three.x.tolist())


def test_the_rarest_corner_must_be_served():
    # x covers the sum of 40 demands, and a second reason keeps it far above their mean.
    problem = mlp.Problem(c=[1], d=[0], A=[1], D=[[-1]], b_z=np.ones((1, 40)), x_bounds=(30, 99))
    distribution = mlp.Independent([[0, 1]] * 40, [[0.9, 0.1]] * 40)
    solution = lshaped(problem, distribution)
    assert (solution.status, solution.x[0]) == ("optimal", pytest.approx(40))


def test_an_impossible_outcome_is_not_in_the_support():
    problem = mlp.Problem(c=[1], d=[0], A=[1], D=[[-1]], b_z=[[1, 1]])
    product = mlp.Independent([[1, 2, 50], [3, 90]], [[0.5, 0.5, 0], [1, 0]])
    listed = mlp.Scenarios([[1, 3], [2, 3], [50, 90]], [0.5, 0.5, 0])
    assert [lshaped(problem, d).objective for d in (product, listed)] == pytest.approx([5, 5])


def test_random_a_bounds_what_the_mean_scenario_does_not():
    # The recourse costs 3 |z x|, which is 0 at the mean of z.
    def problem(gain):
        return mlp.Problem(c=[-gain], d=[3, 3], D=[[1, -1]], b=[1], A_z=[[[1]]])

    distribution = mlp.Independent([[-1, 1]])
    assert lshaped(problem(2), distribution).objective == pytest.approx(1)
    assert lshaped(problem(4), distribution).status == "unbounded"


@pytest.mark.parametrize("rows", [0, 1])
def test_a_second_stage_with_no_matrix(rows):
    problem = mlp.Problem(
        c=[1],
        d=[-1],
        A=np.ones((rows, 1)),
        D=np.zeros((rows, 1)),
        b_z=np.ones((rows, 1)),
        sense=">=",
        y_bounds=(0, 2),
    )
    solution = lshaped(problem, mlp.Independent([[3, 7]]))
    assert solution.objective == pytest.approx(7 * rows - 2)
    assert solution.rule([3]) == pytest.approx([2])


@pytest.mark.parametrize("huge", [1e6, 1e9, 1e15])
def test_stand_ins_for_infinity_do_not_blur_the_small_numbers(huge):
    steel, _, distribution = example_1()
    for penalty, limit in ((huge, huge), (huge, 1e3), (1e3, huge)):
        problem = mlp.Problem(
            c=steel.c,
            d=np.r_[steel.d, np.full(6, penalty)],
            A=np.r_[0, 0, -1, np.ones(6)],
            D=np.block([[steel.D.toarray(), np.full((3, 6), -1)], [np.ones((6, 8))]]),
            b=np.r_[np.zeros(3), np.full(6, limit)],
            b_z=np.eye(9, 2),
            sense="<=",
        )
        solution = lshaped(problem, distribution)
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(-961.888889))
        assert mlp.evaluate(problem, solution.x, distribution).mean == pytest.approx(-961.888889)
        assert solution.rule([21, 8])[:2] == pytest.approx([21, 0])


def test_a_time_limit_gives_true_bounds(monkeypatch):
    problem, _, distribution = example_3()
    optimum = -759.869390
    for looks in (1, 15, 25, 35):
        left = iter(range(looks, -(10**6), -1))
        monkeypatch.setattr(
            "momentlp.runtime.control.Control.expired", lambda _, n=left: next(n) <= 0
        )
        solution = lshaped(problem, distribution)
        assert solution.lower_bound - 1e-6 <= optimum <= solution.upper_bound + 1e-6
        assert solution.status in ("time_limit", "optimal")
        assert looks > 1 or solution.x is None
    assert solution.x is not None


def hard_sum(m=60):
    """The cost has a kink across the middle of the grid, which no box avoids."""
    slopes = np.random.default_rng(0).uniform(1, 2, (1, m))
    problem = mlp.Problem(c=[1], d=[2], A=[1], D=[[1]], b_z=slopes, sense=">=")
    return problem, mlp.Independent([[0, 1, 2, 3]] * m)


def test_a_hopeless_solve_ends_with_bounds_and_points_to_saa(monkeypatch):
    monkeypatch.setattr("momentlp.classical.lshaped.limits._FRUITLESS_WORK", 1e4)
    monkeypatch.setattr(search, "_WORTH_A_CERTIFICATE", 1e4)
    problem, distribution = hard_sum()
    solution = mlp.solve(problem, distribution)
    assert solution.status == "feasible"
    assert "saa" in solution.message and "--samples" in solution.message
    sampled = mlp.solve(problem, distribution.sample(2000, seed=0)).objective
    assert solution.lower_bound < sampled < solution.upper_bound


def test_a_long_solve_warns(monkeypatch):
    monkeypatch.setattr("momentlp.classical.lshaped.limits._QUIET_SECONDS", 0)
    problem, _, distribution = steel_family(20)
    with pytest.warns(mlp.InputWarning, match="saa"):
        assert mlp.solve(problem, distribution).status == "optimal"


@pytest.mark.parametrize("method", ["auto", "lshaped", "extensive"])
def test_a_continuous_marginal_points_to_saa(method):
    from scipy.stats import uniform

    distribution = mlp.Independent([uniform(21, 4), [8, 10]])
    with pytest.raises(mlp.InputError, match=r"saa.*--samples"):
        mlp.solve(example_1().problem, distribution, method=method)


def test_auto_takes_the_extensive_form_only_where_it_is_small():
    small, large = (mlp.solve(*example[::2]).method for example in (example_1(), example_3()))
    assert (small, large) == ("extensive", "lshaped")


@needs_smps
@pytest.mark.parametrize(
    ("files", "optimum"),
    [
        (("farmer_dsp", "farmer.cor", "farmer.tim", "farmer.sto"), -108389.9994),
        (("chem", "chem.cor", "chem.tim", "chem.sto"), -13009.166667),
        (("stormG2", "stormg2.cor", "stormg2.tim", "stormg2-8.sto"), 15535235.73),
    ],
)
def test_public_instances_that_auto_gives_to_the_extensive_form(files, optimum):
    solution = lshaped(*mlp.read_smps(*(SMPS / files[0] / name for name in files[1:])))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum, rel=1e-6))
