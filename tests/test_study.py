import json
import os
import subprocess
import sys
import time
from functools import partial
from subprocess import PIPE
from types import SimpleNamespace

import pytest

import momentlp as mlp
from momentlp import study
from momentlp.cli.main import main
from momentlp.runtime import measure
from momentlp.runtime.measure import Timing, isolated, timed


@pytest.mark.parametrize(
    ("durations", "options", "seconds"),
    [
        ([1.5, 0.25, 0.125, 0.5], {}, 0.125),
        ([1.5], {"budget": 0}, 1.5),
        ([30], {}, 30),
    ],
)
def test_a_slow_warm_up_is_not_the_time_unless_it_is_the_only_call(
    monkeypatch, durations, options, seconds
):
    spent, left = [], list(durations)
    monkeypatch.setattr(measure, "time", SimpleNamespace(perf_counter=lambda: sum(spent)))
    assert timed(lambda: spent.append(left.pop(0)), **options).seconds == seconds
    assert not left


def test_a_child_is_stopped_at_its_cap():
    timing = isolated(partial, time.sleep, 600, cap=0.05)
    assert (timing.capped, timing.finished, timing.seconds) == (True, False, 0.05)


@pytest.mark.parametrize(
    ("call", "failure"), [((int, "x"), "ValueError"), ((os._exit, 1), "the process died")]
)
def test_a_child_that_fails_is_reported(call, failure):
    assert isolated(partial, *call, cap=60).failure.startswith(failure)


def test_a_route_drops_out_once_it_cannot_finish(monkeypatch):
    def fake(_, prepare, m, name, **__):
        return Timing(1, capped=m > prepare, name=name)

    monkeypatch.setattr(study, "isolated", fake)
    rows = study.run_study({"slow": 2, "fast": 99}, [2, 4, 8], cap=1)
    assert [list(timings) for _, timings in rows] == [["slow", "fast"]] * 2 + [["fast"]]


def test_routes_to_one_model_must_agree():
    answers = {"extensive form": 1, "exact classical": 1, "(2.22) on ECOS": 2, "tuned path": 2.001}
    timings = {name: Timing(1, answer, name) for name, answer in answers.items()}
    (fault,) = study.faults(4, timings)
    assert "tuned path 2.001" in fault


def test_the_command_prints_a_row_for_each_size_and_fails_with_a_route(monkeypatch, capsys):
    def fake(_, prepare, m, name, **__):
        return Timing(0.5, 1, name, failure="RuntimeError" if name == "tuned path" else None)

    monkeypatch.setattr(study, "isolated", fake)
    assert main(["bench", "--quick"]) == 1
    out, err = capsys.readouterr()
    rows = [line.split() for line in out.splitlines()[1:]]
    assert rows == [["2", *["500", "ms"] * 3, "failed"], ["4", *["500", "ms"] * 3]]
    assert "At m = 2, tuned path failed" in err


def test_the_command_times_real_solves(capsys):
    assert main(["bench", "--largest", "2", "--cap", "120", "--json"]) == 0
    problem, moments, distribution = mlp.examples.steel_family(2)
    optima = [mlp.solve(problem, known).objective for known in (distribution, moments)]
    records = json.loads(capsys.readouterr().out)
    assert [record["objective"] for record in records] == pytest.approx(sorted(optima * 2))
    assert all(record["seconds"] > 0 for record in records)


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_the_peak_counts_a_child_process():
    alone = measure.peak_bytes()
    code = "held = b'x' * 50_000_000; print(flush=True); input()"
    with subprocess.Popen([sys.executable, "-c", code], stdin=PIPE, stdout=PIPE) as child:
        child.stdout.readline()
        together = measure.peak_bytes()
        child.communicate(b"\n")
    assert together > alone + 50_000_000
