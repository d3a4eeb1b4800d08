"""Where the exact optimum is proven, and how far from it each rule stays where it is not."""

import math
import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import momentlp as mlp
from harness import Report, format_seconds, timed
from momentlp.runtime.control import available_cores

TITLE = "Decision rules and the exact optimum"

SECONDS = 120
QUICK_SECONDS = 4


def read(folder: Path) -> tuple[mlp.Problem, mlp.Moments]:
    problem, distribution = mlp.read_smps(next(folder.glob("*.cor")))
    return problem, distribution.moments()


def row(rule: str, solution: mlp.Solution, bound: float, seconds: float) -> list[str]:
    gap = (solution.objective - bound) / abs(solution.objective)
    numbers = [
        f"{value:,.8g}" if math.isfinite(value) else "" for value in (solution.objective, bound)
    ]
    shown = f"{gap:.2%}" if math.isfinite(gap) else ""
    return [rule, str(solution.status), *numbers, shown, format_seconds(seconds)]


def with_rules(folder: Path, limit: float) -> list[list[str]]:
    """The bound does not depend on the rule. It is found once, and its time charged to both."""
    case = read(folder)
    linear = mlp.solve(*case, gap=True, time_limit=limit, threads=1)
    bound = linear.gap.bound if linear.gap else -math.inf
    spent = linear.timings.get("gap", 0)
    piecewise = mlp.solve(*case, rule="piecewise", time_limit=max(limit - spent, 0), threads=1)
    return [
        row("linear", linear, bound, linear.timings["total"]),
        row("piecewise", piecewise, bound, piecewise.timings["total"] + spent),
    ]


def with_no_rule(folder: Path, limit: float) -> list[list[str]]:
    exact = mlp.solve(*read(folder), rule="exact", time_limit=limit, threads=1)
    return [row("exact", exact, exact.lower_bound, exact.timings["total"])]


def proven(report: Report) -> None:
    report.section("Proven optima", 'Each is `rule="exact"`, from the problem to the proof.')
    cases = {"Example 3": mlp.examples.example_3()[:2]}
    for name, folder in (("LandS", "lands1e6"), ("pgp2", "pgp2")):
        if path := report.smps(folder):
            cases[name] = read(path)
    for name, case in cases.items():
        timing = timed(lambda case=case: mlp.solve(*case, rule="exact"))
        exact = timing.answer
        if exact.status != "optimal":
            report.error(f"{name}: not proven. {exact.message}")
        attained = mlp.solve(case[0], exact.gap.worst_case).objective
        report.check_equal(f"{name}, classical on the worst case", attained, exact.objective)
        rules = [mlp.solve(*case, rule=rule).objective for rule in ("linear", "piecewise")]
        costs = [f"{cost:.8g}" for cost in (*rules, exact.objective)]
        report.table(
            ["Case", "Linear", "Piecewise", "Exact", "Status", "Time"],
            [[name, *costs, exact.status, format_seconds(timing.seconds)]],
        )


def gaps(report: Report) -> None:
    limit = QUICK_SECONDS if report.quick else SECONDS
    report.section(
        f"The gap left within {limit} seconds",
        "The gap is the distance from the objective to a lower bound on (2.4), as a share of the "
        "objective. Each solve has one core, and they run side by side. The linear and piecewise "
        "rules share one bound, whose time is counted in both.",
    )
    names = ("ssn",) if report.quick else ("20term", "ssn", "storm")
    folders = {name: folder for name in names if (folder := report.smps(name))}
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(available_cores(), context) as pool:
        jobs = {
            name: [pool.submit(job, folder, limit) for job in (with_rules, with_no_rule)]
            for name, folder in folders.items()
        }
        for name, parts in jobs.items():
            report.table(
                ["Instance", "Rule", "Status", "Objective", "Lower bound", "Gap", "Time"],
                [[name, *cells] for part in parts for cells in part.result()],
            )


def run(report: Report) -> None:
    proven(report)
    gaps(report)
