"""Each case runs in a process of its own, which sends SIGINT only to itself."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = """
import os, signal, threading, time
from concurrent.futures import ThreadPoolExecutor
from momentlp.runtime.control import Control
from momentlp.solvers import child
from momentlp.solvers.cone import solve_cone
from support.cone_programs import random_lp

signal.signal(signal.SIGINT, signal.default_int_handler)
small, large = random_lp(150), random_lp(6000)

noticed = threading.Event()

def press(several):
    # An ECOS solve that is just starting clears the signal. Press again only if nobody saw it.
    os.kill(os.getpid(), signal.SIGINT)
    while several and not noticed.wait(3):
        os.kill(os.getpid(), signal.SIGINT)

def stops(name, work):
    threading.Timer(0.2, press, (work is beside_threads,)).start()
    try:
        work()
    except KeyboardInterrupt:
        print(name, flush=True)

def solve_until(done):
    try:
        while not done.is_set():
            solve_cone(small, Control())
    except KeyboardInterrupt:
        noticed.set()

def beside_threads():
    done = threading.Event()
    with ThreadPoolExecutor(3) as pool:
        try:
            for _ in range(3):
                pool.submit(solve_until, done)
            time.sleep(20)
        finally:
            done.set()
            noticed.set()

with ThreadPoolExecutor(4) as pool:
    list(pool.map(lambda _: solve_cone(small, Control()), range(8)))
stops("after-threads", lambda: time.sleep(20))
stops("beside-threads", beside_threads)
assert solve_cone(small, Control()).status.name == "OPTIMAL"
stops("child", lambda: solve_cone(large, Control()))
child._LARGE_NONZEROS = 10**9
solve_cone(small, Control(), "clarabel")
for solver in ("ecos", "clarabel"):
    endless = lambda: [solve_cone(random_lp(400), Control(), solver) for _ in range(300)]
    stops(solver, endless)
"""


@pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
def test_ctrl_c_works_during_and_after_solves_on_any_thread():
    paths = [str(Path(__file__).parents[1]), *sys.path]
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(paths)}
    run = subprocess.run(
        [sys.executable, "-c", SCRIPT], capture_output=True, text=True, timeout=120, env=environment
    )
    expected = ["after-threads", "beside-threads", "child", "ecos", "clarabel"]
    assert (run.stdout.split(), run.stderr) == (expected, "")
