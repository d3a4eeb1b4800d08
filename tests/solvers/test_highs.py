"""The traps that the HiGHS adapter keeps in one place."""

import highspy
import numpy as np
from scipy.sparse import csc_array

from momentlp.model.matrix import Csc
from momentlp.runtime.control import Control
from momentlp.solvers.highs import Highs
from momentlp.solvers.program import LinearProgram, SolverStatus


def test_each_run_gets_the_time_that_is_left_and_no_more():
    # HiGHS counts all of an object's runs against an LP's time limit, but one against a MIP's.
    # A market split problem, which branch and bound cannot finish.
    weights = np.random.default_rng(0).integers(100, size=(6, 50)).astype(float)
    half, matrix = weights.sum(axis=1) // 2, Csc.from_scipy(csc_array(weights))
    lp = LinearProgram(np.zeros(50), np.zeros(50), np.ones(50), matrix, half, half)
    highs = Highs(lp._replace(integer=np.ones(50, bool)))

    def control_with(seconds):
        control = Control()
        control.remaining = lambda: seconds
        return control

    for _ in range(2):
        assert highs.run_integer(control_with(0.05))[0] is SolverStatus.TIME_LIMIT
        assert highs._highs.getOptionValue("time_limit")[1] == 0.05
    highs.load(lp)
    spent = highs._highs.getRunTime()
    assert highs.run(control_with(10)) is SolverStatus.OPTIMAL
    assert highs._highs.getOptionValue("time_limit")[1] == spent + 10 > 10


def test_other_code_may_have_run_highs_on_more_threads():
    highspy.Highs.resetGlobalScheduler(True)
    theirs = highspy.Highs()
    theirs.silent()
    theirs.setOptionValue("threads", 2)
    theirs.minimize(theirs.addVariable())
    one = np.ones(1)
    highs = Highs(LinearProgram(one, 0 * one, 9 * one, Csc.from_dense(one[None]), 2 * one, 3 * one))
    assert highs._run_once(Control()) is SolverStatus.OPTIMAL
    assert highs.objective() == 2
