"""Where ECOS or Clarabel has no wheel, it is not installed."""

import subprocess
import sys
import tomllib
from pathlib import Path

import pytest
from packaging.requirements import Requirement

START = """
import sys, warnings
sys.modules.update(dict.fromkeys(sys.argv[1:]))  # Importing one of these now fails.
import pytest, momentlp as mlp
from momentlp.cli.main import main
problem, moments, scenarios = mlp.examples.example_1()
optimum = pytest.approx(mlp.solve(problem, moments, method="lp").objective)
warnings.simplefilter("error")
"""
WITHOUT_ECOS = """
says_so = lambda: pytest.warns(mlp.InputWarning, match="runs on Clarabel")
with says_so():
    plan = mlp.solve(problem, moments, method="socp")
assert (plan.status, plan.method, plan.objective) == ("optimal", "socp", optimum)
assert "clarabel" in plan.timings and "ecos" not in plan.timings
box = {"lower": moments.lower, "upper": moments.upper}
with says_so():
    batch = mlp.solve_batch(problem, **box, mean=[moments.mean] * 2, method="socp")
assert batch.objective.tolist() == [optimum] * 2
assert mlp.solve(problem, moments, solver="clarabel").objective == optimum
assert mlp.solve(problem, moments, rule="piecewise").status == "optimal"
assert mlp.conic_form(problem, moments).dims["q"]
for known in (moments, scenarios):
    with pytest.raises(mlp.InputError, match=r"momentlp\\[ecos\\]"):
        mlp.solve(problem, known, solver="ecos")
warnings.simplefilter("default")
sys.argv[1:] = ["paper"]
sys.exit(main())
"""
WITHOUT_EITHER = """
assert mlp.solve(problem, moments).objective == optimum
assert mlp.solve(problem, moments, rule="auto").status == "optimal"
assert mlp.solve(problem, scenarios).status == "optimal"
for options in ({"rule": "piecewise"}, {"method": "socp"}, {"printed": True}):
    with pytest.raises(mlp.InputError, match=r"momentlp\\[clarabel\\]"):
        mlp.solve(problem, moments, **options)
"""


@pytest.mark.parametrize(
    "script, missing",
    [(WITHOUT_ECOS, ["ecos", "_ecos"]), (WITHOUT_EITHER, ["ecos", "_ecos", "clarabel"])],
    ids=["ecos", "both"],
)
def test_a_missing_solver_is_replaced_or_named(script, missing):
    command = [sys.executable, "-c", START + script, *missing]
    run = subprocess.run(command, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr


@pytest.mark.parametrize(
    "python, machine, solvers",
    [
        ("3.11", "x86_64", {"ecos", "clarabel"}),
        ("3.12", "AMD64", {"ecos", "clarabel"}),
        ("3.13", "x86_64", {"clarabel"}),
        ("3.12", "aarch64", {"clarabel"}),
        ("3.12", "arm64", {"clarabel"}),
        ("3.12", "ARM64", set()),
    ],
)
def test_a_cone_solver_is_required_just_where_it_has_wheels(python, machine, solvers):
    project = tomllib.loads((Path(__file__).parents[2] / "pyproject.toml").read_text())["project"]
    platform = {"python_version": python, "platform_machine": machine}
    needs = map(Requirement, project["dependencies"])
    names = {need.name for need in needs if not need.marker or need.marker.evaluate(platform)}
    assert names & {"ecos", "clarabel"} == solvers
