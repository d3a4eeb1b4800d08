"""Streaming the extensive form's blocks, against the speed of memory."""

import numpy as np

import momentlp as mlp
from harness import isolated, timed

TITLE = "Streaming the extensive form"
SIZE = 2048


def stream(m):
    problem, _, distribution = mlp.examples.steel_family(m)
    return lambda: sum(len(block) for block in mlp.scenario_blocks(problem, distribution, SIZE))


def plain_fill(blocks, values):
    for _ in range(blocks):
        np.full(values, 1.0)


def run(report):
    report.section(
        "All scenarios of the steel family",
        f"Blocks of {SIZE:,} scenarios. The plain fill writes one constant to as many bytes as "
        "are new in each block: z, the right-hand sides and the probabilities. The blocks' "
        "matrices are the same in all of them, so they are built once and are not counted.",
    )
    small, large = (7, 8) if report.quick else (10, 12)
    problem, _, distribution = mlp.examples.steel_family(small)
    blocks = list(mlp.scenario_blocks(problem, distribution, SIZE, stop=SIZE))
    values = sum(part.size for part in (blocks[0].z, blocks[0].b, blocks[0].probabilities))
    ours = timed(stream(small))
    report.check_equal("Scenarios streamed", ours.answer, 4**small, rtol=0)
    fill = timed(lambda: plain_fill(4**small // SIZE, values), name="numpy.full")
    report.versus(f"4^{small} scenarios", ours, fill, within=3, rtol=None)
    report.figure("Scenarios a second", 4**small / ours.seconds / 1e6, "million")

    peaks = [isolated(stream, m, cap=60, budget=0).peak_bytes for m in (small, large)]
    if None in peaks:
        report.skip("peak memory", "this system does not tell")
        return
    for m, peak in zip((small, large), peaks, strict=True):
        report.figure(f"Peak memory of the process at 4^{m}", peak / 1e6, "MB")
    report.figure("The second peak over the first", peaks[1] / peaks[0], at_most=1.05)
