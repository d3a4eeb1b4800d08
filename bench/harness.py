"""What every benchmark area is written with.

An area is a file bench/<area>.py with a TITLE and a function run(report). Helpers that are not
areas go in bench/peers/. Try one with `python bench/run.py --quick <area>`.

    TITLE = "The robust solve"

    def with_cvxpy(m, solver):      # prepares, untimed, in a child process...
        import cvxpy
        arrays = ...
        return lambda: ...          # ...and returns the call to time, which returns the answer

    def run(report):
        report.section("The steel family", "From arrays to a checked answer.")
        m = 10 if report.quick else 200
        ours = timed(lambda: mlp.solve(...).objective)
        peer = fastest({f"CVXPY, {s}": partial(with_cvxpy, m, s) for s in solvers})
        report.versus(f"m = {m}", ours, peer, at_least=300)
        big = isolated(with_momentlp, 100_000, cap=60)
        report.figure("Peak memory", big.peak_bytes / 1e6, "MB", at_most=1000)
        if folder := report.smps("storm"):
            ...

`timing.per(items)` is the time per item. Quick mode should take a few seconds; its targets are
not judged, since they are set for the full sizes.
"""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path

import numpy as np

import momentlp
from momentlp.runtime.measure import (
    Call,
    Timing,
    format_bytes,
    format_number,
    format_seconds,
    format_timing,
    isolated,
    resident_bytes,
    timed,
)

__all__ = [
    "PEER_CAP",
    "RTOL",
    "SMPS",
    "Report",
    "Timing",
    "fastest",
    "format_bytes",
    "format_number",
    "format_seconds",
    "format_timing",
    "in_turns",
    "isolated",
    "optimum",
    "resident_bytes",
    "timed",
]

SMPS = Path(os.environ.get("MOMENTLP_SMPS", Path(__file__).parents[2] / "shared" / "smps"))

PEER_CAP = 300
RTOL = 2e-5  # For a peer's interior point method, which stops near the optimum.
# A peer's first call pays for its lazy imports, so no cap is shorter than this.
_SHORTEST_CAP = 2.0


def optimum(problem, known, **options) -> float:
    """Our proven objective. Anything less must not be timed as an answer."""
    solution = momentlp.solve(problem, known, progress=False, **options)
    if solution.status != "optimal":
        raise RuntimeError(solution.message)
    return solution.objective


def fastest(
    peers: Mapping[str, Callable[[], Call]],
    *,
    cap: float = PEER_CAP,
    budget: float = 0.5,
    expect: object = None,
    rtol: float = 1e-6,
) -> Timing:
    """The fastest of the peers, each prepared and timed as `isolated` does.

    Put the likely winner first: later ones are capped at the best time so far. A peer that fails
    is passed over, and so is one that does not give the answer `expect`, if that is given.
    """
    results = []
    for name, prepare in peers.items():
        timing = isolated(prepare, cap=cap, budget=budget, name=name)
        if timing.finished and expect is not None and not agree(expect, timing.answer, rtol):
            timing = Timing(math.inf, name=name, failure=f"answered {timing.answer}")
        print(f"    {name}: {format_timing(timing)}", flush=True)
        results.append(timing)
        if timing.finished:
            cap = min(cap, max(timing.seconds, _SHORTEST_CAP))
    best = min(results, key=lambda t: (t.failure is not None, t.capped, t.seconds))
    if best.capped:
        names = "; ".join(timing.name for timing in results if timing.capped)
        return Timing(best.seconds, name=names, capped=True)
    return best


def in_turns(calls: Mapping[str, Call], rounds: int, budget: float = 0) -> list[Timing]:
    """The best time of each named call. They take turns, so that a slow spell falls on all."""
    turns = [
        [timed(call, budget=budget, name=name) for name, call in calls.items()]
        for _ in range(rounds)
    ]
    return [min(own, key=lambda timing: timing.seconds) for own in zip(*turns, strict=True)]


def agree(ours: object, theirs: object, rtol: float = 1e-6) -> bool:
    if ours is None or theirs is None or np.shape(ours) != np.shape(theirs):
        return False
    return bool(np.allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol, atol=rtol))


class Report:
    """An area's results: sections of rows, printed as they come and kept as JSON."""

    def __init__(self, quick: bool = False) -> None:
        self.quick = quick
        self.sections: list[dict] = []
        self.errors: list[str] = []

    def section(self, title: str, text: str = "") -> None:
        """Start a section. `text` says in a sentence or two what is timed, and against what."""
        print(f"{title}", flush=True)
        self.sections.append({"title": title, "text": text, "rows": []})

    def versus(
        self,
        case: str,
        ours: Timing,
        peer: Timing,
        *,
        at_least: float | None = None,
        within: float | None = None,
        rtol: float | None = 1e-6,
    ) -> None:
        """Our time beside a peer's, which goes by `peer.name`.

        The target is to be `at_least` so many times faster, or `within` so many times slower.
        Answers must agree to `rtol`; pass None where the two do different jobs.
        """
        if ours.failure:
            self.error(f"{case}: {ours.failure}")
            return
        compared = rtol is not None and ours.finished and peer.finished
        if compared and not self.check_equal(case, ours.answer, peer.answer, rtol):
            return
        ratio = None if peer.failure or ours.capped else peer.seconds / ours.seconds
        goal, target = None, ""
        if at_least is not None:
            goal, target = at_least, f"{format_number(at_least)}x faster"
        elif within is not None:
            goal, target = 1 / within, f"within {format_number(within)}x"
        met = None if goal is None else ratio is not None and ratio >= goal
        undecided = not met and ours.finished and not peer.finished
        self._add(
            "versus",
            [
                case,
                format_timing(ours),
                peer.name,
                format_timing(peer),
                _ratio_text(ratio, peer.capped),
                "equal" if compared else "not compared",
                self._verdict(target, None if undecided else met),
            ],
            ratio=ratio,
            lost=(ratio is not None and ratio < 1) or (ours.capped and peer.finished),
        )

    def figure(
        self,
        case: str,
        value: float | str,
        unit: str = "",
        *,
        at_least: float | None = None,
        at_most: float | None = None,
    ) -> None:
        """Any one number, with an optional target, or any text."""
        target, met = "", None
        if isinstance(value, str):
            self._add("figure", [case, f"{value} {unit}".strip(), ""])
            return
        if at_least is not None:
            target, met = f"at least {at_least:,g} {unit}", value >= at_least
        elif at_most is not None:
            target, met = f"at most {at_most:,g} {unit}", value <= at_most
        shown = f"{value:,}" if isinstance(value, int) else format_number(value)
        self._add("figure", [case, f"{shown} {unit}".strip(), self._verdict(target.strip(), met)])

    def table(self, header: Sequence[str], rows: Sequence[Sequence[object]]) -> None:
        """A table of your own; cells are shown as `str` shows them."""
        for row in rows:
            self._add("table", [str(cell) for cell in row], header=list(header))

    def curves(self, name: str, x_label: str, panels: dict[str, dict[str, list]]) -> None:
        """A log-log plot: `panels[y_label][series]` is a list of (x, y, is_lower_bound)."""
        self._add("curves", [], name=name, x_label=x_label, panels=panels)

    def overview(self, ratios: dict[str, dict[str, tuple[float, bool]]]) -> None:
        """For the top of the page: `ratios[model][family]` is (ratio, is_lower_bound)."""
        self._add("overview", [], ratios=ratios)

    def skip(self, case: str, reason: str) -> None:
        self._add("note", [f"Not run: {case} ({reason})."])

    def smps(self, folder: str) -> Path | None:
        """The folder of a public instance; or None, with the skip recorded."""
        if (SMPS / folder).is_dir():
            return SMPS / folder
        self.skip(folder, "the public SMPS instances are absent; set MOMENTLP_SMPS")
        return None

    def check_equal(self, case: str, ours: object, theirs: object, rtol: float = 1e-6) -> bool:
        """A difference is shown on the page, and makes the whole run fail."""
        if not (same := agree(ours, theirs, rtol)):
            self.error(f"{case}: the answers differ, {ours} against {theirs}")
        return same

    def error(self, message: str) -> None:
        self.errors.append(message)
        self._add("note", [f"**Failed:** {message}"])

    def _verdict(self, target: str, met: bool | None) -> str:
        if not target or self.quick:
            return ""
        return f"{target}: " + ("not shown" if met is None else "met" if met else "**missed**")

    def _add(self, kind: str, cells: list[str], **details: object) -> None:
        if not self.sections:
            self.section("")
        if cells:
            print("  " + " | ".join(filter(None, cells)), flush=True)
        self.sections[-1]["rows"].append({"kind": kind, "cells": cells, **details})


def _ratio_text(ratio: float | None, is_lower_bound: bool) -> str:
    if ratio is None:
        return ""
    if ratio < 1:
        return ("at most " if is_lower_bound else "") + f"{format_number(1 / ratio)}x slower"
    return ("at least " if is_lower_bound else "") + f"{format_number(ratio)}x faster"
