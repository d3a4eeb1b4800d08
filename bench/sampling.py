"""The intervals of saa on public instances, beside the published ones."""

from functools import partial

import momentlp as mlp
from harness import format_seconds, timed

TITLE = "Sampled solves"

# Linderoth, Shapiro and Wright (2006): 95% intervals for the lower and the upper bound.
PUBLISHED = {
    "20term": ((254298.57, 38.74), (254311.55, 5.56)),
    "ssn": ((9.84, 0.10), (9.913, 0.022)),
    "storm": ((15498657.8, 73.9), (15498739.41, 19.11)),
}


def run(report):
    samples, replications, draws = (10, 3, 200) if report.quick else (1000, 5, 10_000)
    report.section(
        "Intervals for the optimum",
        f"{replications} Latin hypercube samples of {samples:,} scenarios, and {draws:,} draws to "
        "evaluate the decision. The published intervals are those of Linderoth, Shapiro and "
        "Wright (2006). Two pairs of intervals agree if the ranges that they give for the "
        "optimum overlap.",
    )
    sizes = {"samples": samples, "replications": replications, "evaluation_samples": draws}
    rows = []
    for name, (lower, upper) in PUBLISHED.items():
        if not (folder := report.smps(name)):
            continue
        problem, distribution = mlp.read_smps(next(folder.glob("*.cor")))
        timing = timed(partial(mlp.saa, problem, distribution, **sizes), budget=0)
        result, solution = timing.answer, timing.answer.solution
        agrees = solution.lower_bound <= sum(upper) and solution.upper_bound >= lower[0] - lower[1]
        published = (f"{value} ± {half_width}" for value, half_width in (lower, upper))
        verdict = "yes" if agrees and result.status == "feasible" else "**no**"
        seconds = format_seconds(timing.seconds)
        rows.append([name, result.lower, result.upper, *published, verdict, seconds])
    header = ["Instance", "Lower", "Upper", "Published lower", "Published upper", "Agree", "Time"]
    report.table(header, rows)
