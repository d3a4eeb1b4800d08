import ecos
import numpy as np
import pytest
from scipy import stats
from scipy.optimize import milp

import momentlp as mlp
from momentlp.classical.extensive.form import extensive_form
from momentlp.examples import example_1, example_3, steel_family
from momentlp.solvers import linear
from momentlp.solvers.program import ConeResult, SolverStatus
from support import engine
from support.extensive_lp import extensive_optimum, random_classical_case
from support.newsvendor import newsvendor
from support.stand_ins import steel_with_stand_ins


def solved(problem, distribution, solver=None, **limits):
    return mlp.solve(problem, distribution, method="extensive", solver=solver, **limits)


@pytest.mark.parametrize("procedures", [1, 2, 5])
def test_sizes_are_those_of_table_1(procedures):
    problem, _, distribution = example_3(procedures)
    count = 4**procedures
    assert extensive_form(problem, distribution).A.shape == (
        procedures * count + count,
        2 * count + 1,
    )


def test_example_1_on_ecos_as_handed_over():
    problem, _, distribution = example_1(dummy=True)
    form = extensive_form(problem, distribution)
    v = ecos.solve(**form.for_ecos(), verbose=False)["x"]
    x, y = form.split(v)
    assert form.objective(v) == pytest.approx(-961.888889)
    assert x == pytest.approx([31.5])
    assert y @ [1.5, 1] == pytest.approx([31.5] * 4)


@pytest.mark.parametrize("integer", [False, True])
def test_random_problems_agree_with_brute_force(integer):
    seen = set()
    for seed in range(25 if integer else 50):
        problem, distribution = random_classical_case(seed, integer=integer)
        status, objective = extensive_optimum(problem, distribution)
        solution = engine.solved(problem, distribution, "extensive")
        assert solution.status == status, seed
        seen.add(status)
        if status == "optimal":
            form = extensive_form(problem, distribution)
            by_scipy = form.objective(milp(**form.for_scipy(), options={"mip_rel_gap": 0}).x)
            values = [solution.objective, solution.lower_bound, solution.upper_bound, by_scipy]
            assert values == pytest.approx([objective] * 4, rel=1e-6, abs=1e-6), seed
    assert seen == {"optimal", "infeasible", "unbounded"}


@pytest.mark.parametrize("solver", ["ecos", "clarabel"])
def test_interior_point_solvers_agree_with_brute_force(solver):
    for seed in range(15):
        problem, distribution = random_classical_case(seed)
        status, objective = extensive_optimum(problem, distribution)
        solution = solved(problem, distribution, solver)
        assert solution.status == status, seed
        if status == "optimal":
            assert solution.objective == pytest.approx(objective, rel=1e-6, abs=1e-6), seed


def test_the_rule_gives_the_best_recourse():
    problem, _, distribution = example_1()
    solution = solved(problem, distribution)
    assert solution.rule([21, 8]) == pytest.approx([21, 0], abs=1e-7)


@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_units_change_nothing(unit):
    problem = newsvendor(c=[1 / unit], d=[4 / unit])
    solution = solved(problem, mlp.Scenarios(unit * np.arange(1, 11)))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(9.2))


@pytest.mark.parametrize("rare", [1e-6, 1e-9, 1e-12, 1e-15])
def test_a_rare_scenario_with_a_huge_cost_counts(rare):
    problem = newsvendor(D=[[1, 1]], d=[4, 9])
    solution = solved(problem, mlp.Scenarios([1, 2, 1 / rare], [0.5, 0.5 - rare, rare]))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(6 - 8 * rare))


def test_a_rare_scenario_can_make_the_problem_unbounded():
    problem = newsvendor(b_z=[[0]], b=1, d_z=[[-5]])
    assert solved(problem, mlp.Scenarios([0, 1], [1, 1e-16])).status == "unbounded"


def test_a_rare_scenario_constrains_x_but_an_impossible_one_does_not():
    problem = newsvendor(y_bounds=(0, 1))
    assert solved(problem, mlp.Scenarios([1, 9], [1, 1e-14])).x == pytest.approx([8])
    assert solved(problem, mlp.Scenarios([1, 9], [1, 0])).x == pytest.approx([1])


@pytest.mark.parametrize("m", [20, 2000])
@pytest.mark.parametrize("build", [extensive_form, solved])
def test_a_form_that_cannot_fit_is_refused_with_its_size_and_the_alternative(build, m):
    problem, _, distribution = steel_family(m)
    with pytest.raises(mlp.InputError, match=r"scenarios, with .* variables .* GB.*saa"):
        build(problem, distribution)


def test_a_continuous_distribution_is_sent_to_saa():
    with pytest.raises(mlp.InputError, match="saa"):
        extensive_form(newsvendor(), mlp.Independent([stats.norm()]))


def test_integer_x_is_refused_on_an_interior_point_solver():
    problem, distribution = newsvendor(integrality=1), mlp.Scenarios([1.5])
    with pytest.raises(mlp.InputError, match=r"cannot keep .* an integer"):
        solved(problem, distribution, "ecos")
    with pytest.raises(mlp.InputError, match="for_scipy"):
        extensive_form(problem, distribution).for_ecos()


@pytest.mark.parametrize("integrality", [0, 1])
def test_no_time_gives_no_claim(integrality):
    solution = solved(newsvendor(integrality=integrality), mlp.Scenarios([1, 2]), time_limit=0)
    assert (solution.status, solution.x, solution.lower_bound) == ("time_limit", None, -np.inf)


@pytest.mark.parametrize("huge", [1e9, 1e15, 1e17, 1e18, 1e19, 1e30])
@pytest.mark.parametrize(("integrality", "optimum"), [(0, -961.888889), (1, -957.555556)])
def test_stand_ins_for_infinity_do_not_blur_the_small_numbers(huge, integrality, optimum):
    distribution = example_1().distribution
    for penalty, limit in ((huge, huge), (huge, 1e3), (1e3, huge)):
        problem = steel_with_stand_ins(penalty, limit, integrality=integrality)
        solution = solved(problem, distribution)
        assert (solution.status, solution.objective) == ("optimal", pytest.approx(optimum))


def test_rounding_noise_in_the_data_is_harmless():
    noise = 0.1 + 0.2 - 0.3
    problem = newsvendor(d=[4, noise], A=[1, 0], D=np.eye(2), b=[0, noise], b_z=[1, 0])
    solution = solved(problem, mlp.Scenarios([1, 3]))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(3))


def test_a_solver_that_says_unbounded_is_believed_only_if_there_is_a_ray(monkeypatch):
    monkeypatch.setattr(linear, "solve_cone", lambda *_: ConeResult(SolverStatus.UNBOUNDED))
    demand = mlp.Scenarios([1, 2])
    statuses = [solved(newsvendor(c=[c]), demand, "ecos").status for c in (1, -1)]
    assert statuses == ["optimal", "unbounded"]


@pytest.mark.parametrize("big", [1e9, 1e12])
def test_nothing_leaks_through_a_big_m(big):
    problem = mlp.Problem(
        c=[5],
        d=[1, 10],
        A=[[-big], [0]],
        D=[[1, 0], [1, 1]],
        b_z=[[0], [1]],
        sense=["<=", ">="],
        x_bounds=(0, 1),
        integrality=[1],
    )
    solution = solved(problem, mlp.Scenarios([1, 2, 3]))
    assert (solution.status, solution.objective) == ("optimal", pytest.approx(7))
