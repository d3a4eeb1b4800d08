"""The measure of the ordinary models, on kinds that no method has been tuned on."""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

from families import HELD_OUT, against_whole_programs, measure
from momentlp.runtime.control import available_cores

TITLE = "Models that were not tuned on"
CAP = 20


def run(report):
    report.section(
        "",
        "The methods were tuned on the ordinary models. These two kinds played no part in that, "
        f"and are measured in the same way, but a peer has {CAP} s.",
    )
    with ThreadPoolExecutor(min(available_cores(), 2)) as pool:
        measured = pool.map(partial(measure, quick=report.quick, cap=CAP), HELD_OUT)
        against_whole_programs(report, dict(zip(HELD_OUT, measured, strict=True)))
