"""Ordinary kinds of model, against the fastest general solver on the whole program."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from typing import NamedTuple

import momentlp as mlp
from harness import PEER_CAP, RTOL, Timing, agree, fastest, format_bytes, format_timing, isolated
from momentlp import examples
from momentlp.runtime.control import available_cores
from momentlp.study import arrays_of
from peers import whole_programs as whole
from peers.held_out_models import cash_matching, staffing
from peers.piecewise_program import with_cone_solver
from peers.scip_benders import with_scip

TITLE = "Ordinary models"


class Family(NamedTuple):
    """The arguments of `make`: small, where peers finish, and ten times the numbers of that."""

    make: object
    small: tuple
    size: tuple
    tenfold: tuple = ()


FAMILIES = {
    "facility location": Family(examples.facility_location, (4, 8), (8, 20), (20, 80)),
    "energy capacity": Family(examples.energy_capacity, (12,), (36,), (360,)),
    "power grid": Family(examples.power_grid, (4,), (7,), (22,)),
    "newsvendors": Family(examples.newsvendors, (60,), (250,), (2500,)),
    "assemble to order": Family(examples.assemble_to_order, (15, 30), (50, 100), (500, 1000)),
    "appointments": Family(examples.appointments, (30,), (100,), (1000,)),
    "crop planning": Family(examples.crop_planning, (20,), (80,), (800,)),
    "network capacity": Family(examples.network_capacity, (10, 20), (25, 70), (250, 700)),
}
HELD_OUT = {
    "staffing": Family(staffing, (3, 12), (5, 24)),
    "cash matching": Family(cash_matching, (30, 20), (100, 60)),
}
KINDS = FAMILIES | HELD_OUT
# Each model's rows of history, its arguments for `solve`, and the least ratio that is asked of it.
MODELS = {
    "linear rule": (200, {}, 10),
    "classical, 200 scenarios": (200, {}, 3),
    "classical, 2,000 scenarios": (2000, {}, 10),
    "piecewise rule, to 1%": (200, {"rule": "piecewise", "tol": 0.01}, 1),
}
LINEAR, FEW, MANY, PIECEWISE = MODELS
OUR_CAP, LARGE_LIMIT = 120, 20


def case(family, size, model, **more):
    problem, moments, history = KINDS[family].make(*size, rows=MODELS[model][0], **more)
    return problem, history if model in (FEW, MANY) else moments


def with_momentlp(family, size, model, limit=None, more=()):
    """The answer is the objective, and the gap that is left."""
    problem, known = case(family, size, model, **dict(more))
    arrays = arrays_of(problem)

    def solve():
        if model in (FEW, MANY):
            fresh = mlp.Scenarios(known.z)
        else:
            fresh = mlp.Moments(known.lower, known.upper, known.mean, variance=known.variance)
        options = MODELS[model][1] | {"time_limit": limit, "threads": 1, "progress": False}
        solution = mlp.solve(mlp.Problem(**arrays), fresh, **options)
        if solution.status not in ("optimal", "time_limit"):
            raise RuntimeError(solution.message)
        gap = (solution.upper_bound - solution.lower_bound) / abs(solution.objective)
        return solution.objective, 0 if solution.status == "optimal" else gap

    return solve


def with_peer(family, size, model, name, separate=False):
    problem, known = case(family, size, model)
    if model == PIECEWISE:
        return with_cone_solver(problem, known, name, MODELS[model][1]["tol"])
    if model == LINEAR:
        program = whole.linear_rule(problem, known, separate)
    else:
        program = whole.extensive_form(problem, known)
    return (whole.LP_SOLVERS | whole.MIP_SOLVERS)[name](program)


def with_benders(family, size):
    return with_scip(*case(family, size, FEW))


def ours(family, size, model):
    timing = isolated(with_momentlp, family, size, model, cap=OUR_CAP)
    return Timing(**vars(timing) | {"answer": timing.answer and timing.answer[0]})


def race(family, size, model, names, expect, cap=PEER_CAP, **options):
    peers = {name: partial(with_peer, family, size, model, name, **options) for name in names}
    rtol = 0.02 if model == PIECEWISE else RTOL
    return fastest(peers, cap=cap, expect=expect, rtol=rtol)


def measure(family, quick, cap=PEER_CAP):
    """By model: the size, our time, and the best peer's."""
    small, results = KINDS[family].small, {}
    size = small if quick else KINDS[family].size
    integer = KINDS[family].make(*small).problem.integrality.any()
    for model in MODELS:
        own, names = size, [*(whole.MIP_SOLVERS if integer else whole.LP_SOLVERS)]
        if model == MANY:
            own, names = small if integer else size, [results[FEW][2].name.split("; ")[0]]
        if model == PIECEWISE:
            own, names = small, [] if integer else ["Clarabel", "ECOS"]
        if model == MANY and quick:
            continue
        timing = ours(family, own, model)
        results[model] = own, timing, names and race(family, own, model, names, timing.answer, cap)
    return results


def label(family, size):
    return f"{family} ({', '.join(map(str, size))})"


def against_whole_programs(report, results):
    texts = {
        LINEAR: "The peers get the compact LP, with two columns for each bounded slope.",
        FEW: "The peers get the extensive form.",
        MANY: "Only the peer that won at 200 scenarios runs. With integers the size is smaller, so "
        "that it can finish.",
        PIECEWISE: "Clarabel and ECOS get the whole cone program, and stop at a gap of 1%. Neither "
        "takes integers. The sizes are small, so that they can finish.",
    }
    ratios = {model: {} for model in MODELS}
    for model, (_, _, target) in MODELS.items():
        report.section(model.capitalize(), texts[model])
        for family, by_model in results.items():
            size, timing, peer = by_model.get(model, (None, None, None))
            if not peer:
                continue
            rtol = 0.02 if model == PIECEWISE else RTOL
            report.versus(label(family, size), timing, peer, at_least=target, rtol=rtol)
            if timing.finished and not peer.failure:
                ratios[model][family] = peer.seconds / timing.seconds, peer.capped
    return ratios


def scaling(report, results):
    report.section("From 200 to 2,000 scenarios", "Our time at 2,000, over that at 200.")
    for family, by_model in results.items():
        size, many, _ = by_model[MANY]
        few = by_model[FEW][1] if by_model[FEW][0] == size else ours(family, size, FEW)
        report.figure(label(family, size), many.seconds / few.seconds, "times", at_most=12)


def against_benders(report, pool):
    report.section(
        "Against another Benders decomposition",
        "SCIP's, on 200 scenarios at the small sizes. Its models are ready built.",
    )

    def both(family):
        size = FAMILIES[family].small
        peer = isolated(with_benders, family, size, cap=PEER_CAP, budget=0, name="SCIP, Benders")
        return label(family, size), ours(family, size, FEW), peer

    for name, timing, peer in pool.map(both, FAMILIES):
        if peer.finished and not agree(timing.answer, peer.answer, RTOL):
            peer = Timing(math.inf, name=peer.name, failure="not the optimum")
        report.versus(name, timing, peer, rtol=RTOL)


def against_an_expert(report):
    report.section(
        "Against a program that an expert has cut down",
        "Newsvendors share no second-stage row, so each sale needs a slope only in its own "
        "demand. Here the peers get that far smaller LP.",
    )
    size = FAMILIES["newsvendors"].size
    timing = ours("newsvendors", size, LINEAR)
    peer = race("newsvendors", size, LINEAR, whole.LP_SOLVERS, timing.answer, separate=True)
    report.versus(label("newsvendors", size), timing, peer, rtol=RTOL)


def at_large_sizes(report, pool):
    report.section(
        "Larger sizes, and memory",
        f"Time and peak memory under a limit of {LARGE_LIMIT} s. Where that runs out, the gap that "
        "is left. The second row of a family has ten times the variables of the first.",
    )
    cases = [(name, size, ()) for name, family in FAMILIES.items() for size in family[2:]]
    cases += [("newsvendors", (5000,), ()), ("newsvendors", (20000,), (("budget", False),))]

    def cell(family, size, more, model):
        arguments = family, size, model, LARGE_LIMIT, more
        timing = isolated(with_momentlp, *arguments, cap=3 * LARGE_LIMIT, budget=0)
        text, (objective, gap) = format_timing(timing), timing.answer or (0, 0)
        if math.isnan(objective):
            text = "no plan"
        elif gap:
            text = f"gap {gap:.2%}" if math.isfinite(gap) else "no bound"
        return f"{text}, {format_bytes(timing.peak_bytes)}"

    models = LINEAR, FEW, PIECEWISE
    jobs = [[pool.submit(cell, *one, model) for model in models] for one in cases]
    for (family, size, more), row in zip(cases, jobs, strict=True):
        name = label(family, size) + ", no budget" * bool(more)
        report.table(["Model", *models], [[name, *(job.result() for job in row)]])


def run(report):
    families = [*FAMILIES][1:3] if report.quick else FAMILIES
    report.section(
        "",
        "The models are those of `momentlp.examples`, at seed 0. momentlp is timed from arrays to "
        "a checked answer. Each peer is timed on a program that is ready built: HiGHS (interior "
        "point without crossover, simplex, or branch and bound), PIQP and Clarabel. The fastest is "
        f"shown. Every solve has one thread, two run side by side, and a peer has {PEER_CAP} s.",
    )
    with ThreadPoolExecutor(min(available_cores(), 2)) as pool:
        measured = pool.map(partial(measure, quick=report.quick), families)
        results = dict(zip(families, measured, strict=True))
        report.overview(against_whole_programs(report, results))
        if not report.quick:
            scaling(report, results)
            against_an_expert(report)
            against_benders(report, pool)
            at_large_sizes(report, pool)
