"""What `solve` promises on every route."""

import os
import pickle
import signal
import subprocess
import sys
import threading

import numpy as np
import pytest

import momentlp as mlp

STEEL, MOMENTS, DISTRIBUTION = mlp.examples.example_1()


@pytest.mark.parametrize(
    ("uncertainty", "options", "message"),
    [
        (MOMENTS, {"rule": "linaer"}, "Did you mean 'linear'"),
        (MOMENTS, {"method": "extensive"}, "use one of 'auto', 'socp', 'lp'"),
        (
            MOMENTS,
            {"method": "lp", "solver": "ecos"},
            "does not run on solver='ecos'. Use solver='highs'",
        ),
        (MOMENTS, {"breakpoints": [[22], [9]]}, "rule='piecewise'"),
        (MOMENTS, {"gap": "no"}, "gap is 'no'"),
        (MOMENTS, {"tol": 0}, "tol is 0"),
        (MOMENTS, {"time_limit": np.nan}, "time_limit is nan"),
        (MOMENTS, {"threads": 0}, "threads is 0"),
        (DISTRIBUTION, {"gap": True}, r"distribution.moments\(\)"),
        (mlp.Moments(0, 1, 0.5), {}, "describes 1 z, but the problem has 2"),
        (mlp.Moments(0, 1, [0, 0], names=["assembly", "molding"]), {}, "order of problem.z_names"),
        ([[21, 25], [8, 10]], {}, "is a list"),
    ],
)
def test_a_bad_request_is_refused_with_the_cure(uncertainty, options, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.solve(STEEL, uncertainty, **options)


def test_vast_limits_are_no_limits():
    assert mlp.solve(STEEL, MOMENTS, threads=10**12, time_limit=10**400).status == "optimal"


def test_the_robust_model_refuses_random_costs_by_name():
    problem = mlp.Problem([1], [1], [[1]], [[1]], d_z=[[2]], y_names=["rent"], z_names=["price"])
    with pytest.raises(mlp.InputError, match="'rent' depend on 'price'"):
        mlp.solve(problem, mlp.Moments(0, 1, 0.5))


def test_a_whole_lp_that_cannot_fit_is_refused():
    with pytest.raises(mlp.InputError, match="method='auto'"):
        mlp.solve(*mlp.examples.steel_family(20_000)[:2], method="lp")


@pytest.mark.skipif(os.name != "posix", reason="sends itself a signal")
@pytest.mark.parametrize("method", ["lp", "socp"])
def test_ctrl_c_stops_a_long_solve_and_leaves_the_next_one_sound(method):
    mlp.solve(STEEL, MOMENTS, method=method)
    problem, moments, _ = mlp.examples.steel_family(100, 10)
    timer = threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT))
    timer.start()
    try:
        with pytest.raises(KeyboardInterrupt):
            mlp.solve(problem, moments, method=method)
    finally:
        timer.cancel()
    assert mlp.solve(STEEL, MOMENTS, method=method).objective == pytest.approx(-940.777778)


def test_progress_is_shown_on_request(monkeypatch, capsys):
    monkeypatch.setattr("momentlp.runtime.progress.QUIET_SECONDS", 0)
    mlp.solve(*mlp.examples.steel_family(100, 10)[:2], method="lp", time_limit=0.3, progress=True)
    assert " s" in capsys.readouterr().err


def test_a_solution_pickles_and_its_rule_reads_names():
    solution = pickle.loads(pickle.dumps(mlp.solve(STEEL, MOMENTS)))
    by_name = solution.rule({"assembly": 9, "molding": 22})
    assert by_name.tolist() == solution.rule([[22, 9]])[0].tolist()
    assert "steel: 31.5" in repr(solution)
    with pytest.raises(mlp.InputError, match="no value for 'molding'"):
        solution.rule({"assembly": 9, "moulding": 22})


@pytest.mark.parametrize(
    ("arguments", "objective"),
    [
        ({"c": [], "d": [2], "D": [[1]], "b_z": [[1]], "sense": ">="}, 3),
        ({"c": [2], "d": [], "A": [[1]], "D": np.zeros((1, 0)), "b_z": [[1]], "sense": ">="}, 4),
        ({"c": [2], "d": [1], "D": np.zeros((0, 1)), "z_names": ["idle"], "x_bounds": (1, 3)}, 2),
    ],
)
@pytest.mark.parametrize("method", ["auto", "socp"])
def test_a_stage_or_the_rows_may_be_empty(arguments, objective, method):
    solution = mlp.solve(mlp.Problem(**arguments), mlp.Moments(1, 2, 1.5), method=method)
    assert solution.objective == pytest.approx(objective)


@pytest.mark.parametrize(
    ("code", "needed"),
    [
        ("from momentlp import Solution", set()),
        ("import momentlp as m; m.solve(*m.examples.example_1()[:2])", {"highspy"}),
        ("import momentlp.cli.commands", {"click"}),
    ],
)
def test_a_program_loads_only_what_it_needs(code, needed):
    heavy = {"highspy", "ecos", "clarabel", "scipy", "rich", "click", "pandas"} - needed
    code += f"; import sys; sys.exit(str({heavy} & set(sys.modules)))"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stderr
        == "set()\n"
    )


def test_the_solvers_print_nothing():
    script = (
        "import momentlp as mlp; problem, moments, _ = mlp.examples.example_1()\n"
        "for solver in ('highs', 'ecos', 'clarabel'): mlp.solve(problem, moments, solver=solver)"
    )
    run = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (run.returncode, run.stdout, run.stderr) == (0, "", "")
