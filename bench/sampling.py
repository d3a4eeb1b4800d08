"""The intervals of saa on public instances, beside the published ones."""

import math
import time
from functools import partial

import momentlp as mlp
from harness import format_seconds, timed

TITLE = "Sampled solves"

# Linderoth, Shapiro and Wright (2006): 95% intervals for the lower and the upper bound.
PUBLISHED = {
    "20term": ((254298.57, 38.74), (254311.55, 5.56)),
    "storm": ((15498657.8, 73.9), (15498739.41, 19.11)),
    "ssn": ((9.84, 0.10), (9.913, 0.022)),
}
SECONDS = 84  # For all the instances. The slowest comes last, and gets what the others leave.


def run(report):
    samples, replications, draws = (10, 2, 100) if report.quick else (200, 4, 4000)
    report.section(
        "Intervals for the optimum",
        f"{replications} Latin hypercube samples of {samples:,} scenarios, and {draws:,} draws to "
        "evaluate the decision. The published intervals are those of Linderoth, Shapiro and "
        "Wright (2006). Two pairs of intervals agree if the ranges that they give for the "
        "optimum overlap.",
    )
    sizes = {"samples": samples, "replications": replications, "evaluation_samples": draws}
    deadline = time.perf_counter() + SECONDS
    rows = []
    for done, (name, (lower, upper)) in enumerate(PUBLISHED.items()):
        if not (folder := report.smps(name)):
            continue
        problem, distribution = mlp.read_smps(next(folder.glob("*.cor")))
        share = max(deadline - time.perf_counter(), 0) / (len(PUBLISHED) - done)
        options = {**sizes, "time_limit": share, "progress": False}
        timing = timed(partial(mlp.saa, problem, distribution, **options), budget=0)
        result, solution = timing.answer, timing.answer.solution
        agrees = solution.lower_bound <= sum(upper) and solution.upper_bound >= lower[0] - lower[1]
        published = (f"{value} ± {half_width}" for value, half_width in (lower, upper))
        bounded = math.isfinite(solution.upper_bound - solution.lower_bound)
        verdict = "**no**" if not agrees else "yes" if bounded else "not shown"
        seconds = format_seconds(timing.seconds) + ", cut short" * (result.status == "time_limit")
        rows.append([name, result.lower, result.upper, *published, verdict, seconds])
    header = ["Instance", "Lower", "Upper", "Published lower", "Published upper", "Agree", "Time"]
    report.table(header, rows)
