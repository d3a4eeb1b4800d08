"""How well `choose` chooses: its plans, and those of each fixed model, on fresh rows."""

import math
from collections import Counter
from functools import partial
from typing import NamedTuple

import numpy as np

import momentlp as mlp
from momentlp import examples
from momentlp.analysis.choice import ball, models_for
from momentlp.analysis.policies import BestResponse
from momentlp.runtime.control import Control

TITLE = "Choosing a model"
ROWS = (10, 25, 100)
FRESH = 1500
# The method was settled on seeds below this one.
FIRST_SEED = 200
SEEDS = 4
# The models of `choose`, for n rows. Balls of one radius for every n compete too.
CANDIDATES = ("classical", *(f"radius {errors}/√n" for errors in (0.5, 1, 2, 4)), "moments")
FIXED_RADII = (0.1, 0.3)
# Each with its number of seeds. The grid is by far the slowest to solve.
FAMILIES = {
    "appointments(12)": (partial(examples.appointments, 12), SEEDS),
    "assemble_to_order(10, 20)": (partial(examples.assemble_to_order, 10, 20), SEEDS),
    "newsvendors(10)": (partial(examples.newsvendors, 10), SEEDS),
    "energy_capacity(6)": (partial(examples.energy_capacity, 6), SEEDS),
    "facility_location(3, 6)": (partial(examples.facility_location, 3, 6), SEEDS),
    "power_grid(4)": (partial(examples.power_grid, 4), 1),
}
QUICK = {"newsvendors(3)": (partial(examples.newsvendors, 3), 1)}


class Result(NamedTuple):
    winners: Counter
    regrets: dict
    shares: dict


def with_hard_limits(rows, seed):
    """All demand must be met from stock and from the contracted capacity."""
    problem, moments, history = examples.production_planning(6, rows=rows, seed=seed)
    return problem.with_sees(None), moments, history


def trial(problem, history, fresh, least):
    """The winner; and each plan's regret where it is feasible, and its share infeasible, in %."""
    choice = mlp.choose(problem, history, time_limit=math.inf, threads=1)
    models = dict(zip(CANDIDATES, models_for(problem, history), strict=True))
    winner = next(name for name, model in models.items() if model.name == choice.winner.name)
    models |= {f"radius {radius}": ball(radius) for radius in FIXED_RADII}
    models["choose"] = models[winner]
    regrets, shares = {}, {}
    for model in set(models.values()):
        plan = choice.solution
        if model.name != choice.winner.name:
            known = model.fitted_to(history)
            plan = mlp.solve(problem, known, rule=model.rule, tol=1e-4, threads=1)
        regrets[model], shares[model] = math.inf, 100
        if plan.x is not None:
            costs = costs_of(plan, fresh)
            feasible = np.isfinite(costs)
            regrets[model] = 100 * (costs - least)[feasible].mean() / abs(least.mean())
            shares[model] = 100 * (1 - feasible.mean())
    return winner, *(
        {name: of[model] for name, model in models.items()} for of in (regrets, shares)
    )


def costs_of(plan, z):
    return BestResponse(plan.problem, plan.x).costs(z, Control(threads=1))


def study(example, seeds, sizes):
    """For each size: how often each model won, the mean regrets, and the mean shares."""
    trials = {size: [] for size in sizes}
    for seed in range(FIRST_SEED, FIRST_SEED + seeds):
        problem, _, drawn = example(rows=max(ROWS) + FRESH, seed=seed)
        past, fresh = np.split(drawn.z, [max(ROWS)])
        least = costs_of(mlp.solve(problem, mlp.Scenarios(fresh), tol=1e-5, threads=1), fresh)
        for size in sizes:
            trials[size].append(trial(problem, mlp.Scenarios(past[:size]), fresh, least))
    return {
        size: Result(Counter(winners), overall(regrets), overall(shares))
        for size in sizes
        for winners, regrets, shares in [zip(*trials[size], strict=True)]
    }


def show(report, case, figures, winners=None):
    chosen = ", ".join(f"{name} ({count})" for name, count in (winners or Counter()).most_common())
    cells = [f"{value:.2f}%" for value in figures.values()]
    report.table(["Case", *figures, "Chosen (times)"], [[case, *cells, chosen]])


def overall(tables):
    return {name: np.mean([table[name] for table in tables]) for name in tables[0]}


def run(report):
    sizes, families = (ROWS[:1], QUICK) if report.quick else (ROWS, FAMILIES)
    results = {name: study(*family, sizes) for name, family in families.items()}
    report.section(
        "Regret on fresh rows",
        f"How much more each plan costs on {FRESH:,} fresh rows than the best plan for those rows, "
        "leaving out any on which it is infeasible. Each figure is a mean over the seeds, whose "
        "number the last column shows. `choose` has its defaults, and no time limit. With n rows, "
        "it picks among the first six models; the next two are balls of a fixed radius. "
        f"The method was settled on other seeds than these, which start at {FIRST_SEED}.",
    )
    for name, by_size in results.items():
        for size, result in by_size.items():
            show(report, f"`{name}`, {size} rows", result.regrets, result.winners)
    means = {
        f"{size} rows": overall([by_size[size].regrets for by_size in results.values()])
        for size in sizes
    }
    means["all sizes"] = overall(list(means.values()))
    for case, regrets in means.items():
        show(report, f"**Mean, {case}**", regrets)
    for case, regrets in means.items():
        ratio = regrets["choose"] / min(regrets[name] for name in regrets if name != "choose")
        report.figure(f"`choose` over the best fixed model, {case}", ratio, "times", at_most=1.25)

    report.section(
        "Infeasibility on fresh rows",
        "The share of fresh rows with no feasible second stage, for the models that lack complete "
        "recourse. Production planning has hindsight here, and must meet all demand.",
    )
    results["production_planning(6)"] = study(with_hard_limits, 1 if report.quick else SEEDS, sizes)
    failing = {
        name: by_size
        for name, by_size in results.items()
        if any(result.shares["classical"] for result in by_size.values())
    }
    for name, by_size in failing.items():
        for size, result in by_size.items():
            show(report, f"`{name}`, {size} rows", result.shares, result.winners)
    for name, by_size in failing.items():
        shares = overall([result.shares for result in by_size.values()])
        ratio = shares["choose"] / shares["classical"]
        report.figure(f"`choose` over the classical plan, `{name}`", ratio, "times", at_most=0.99)
