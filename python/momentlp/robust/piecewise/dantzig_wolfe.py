"""Dantzig-Wolfe column generation for the piecewise rule. See cpp/piecewise/proposals.hpp.

Its master is an LP that slightly restricts the rule, so it may end short of the optimum. Its
bounds are on the rule itself.
"""

import math
from typing import NamedTuple

import numpy as np

from momentlp._core.piecewise import ProposalMaster
from momentlp.engine.run import Run
from momentlp.engine.tree import Relaxed, is_integral
from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.model.piecewise import PiecewiseRule
from momentlp.robust.piecewise.grid import Pieces
from momentlp.robust.piecewise.pricing import Pricing
from momentlp.robust.piecewise.screening import Rows
from momentlp.solvers.highs import DUAL, PRIMAL, Highs
from momentlp.solvers.linear import solve_linear_program
from momentlp.solvers.program import NOTHING, LinearProgram, SolverStatus
from momentlp.tolerances import COLUMNS_GAP

# One kind of error is worked down until it is this share of the others.
_SHARE = 0.1
_EMPTY = LinearProgram(NOTHING, NOTHING, NOTHING, Csc.zeros(0, 0), NOTHING, NOTHING)


def generate_columns(run: Run, pieces: Pieces, rows: Rows, lower: Floats, upper: Floats) -> Relaxed:
    """With x continuous, and within these bounds. Offers each rule whose x is integral."""
    unit = pieces.standard.x_unit
    while True:
        data = rows.data._replace(x_lower=lower / unit, x_upper=upper / unit)
        with Highs(_EMPTY) as highs:
            found = _Columns(run, pieces, Pricing(data, pieces.grid), highs).solve(rows)
        if found is not None:
            return found


class _Point(NamedTuple):
    """An optimum of the master, its rule's cost, and how much of that the cuts still miss."""

    primal: Floats
    duals: Floats
    cost: float
    excess: float


class _Columns:
    """Costs and bounds are in the user's units."""

    def __init__(self, run: Run, pieces: Pieces, pricing: Pricing, highs: Highs) -> None:
        self._run, self._pieces, self._pricing, self._highs = run, pieces, pricing, highs
        self._data, self._unit = pricing.data, pieces.standard.cost_unit
        self._master = ProposalMaster(self._data, pieces.grid, pricing.blocks)
        self._gap, self._bound = max(run.control.tol, COLUMNS_GAP), -math.inf

    def solve(self, rows: Rows) -> Relaxed | None:
        """Until the bound meets the incumbent, or cannot without a branch. None if `rows` grew."""
        control, incumbent, pricing = self._run.control, self._run.incumbent, self._pricing
        x, shortfall = None, math.inf
        self._start()
        while not incumbent.prunes(self._bound) and (point := self._solve_master(shortfall)):
            x = point.primal[: self._data.n]
            integral = is_integral(self._data, x)
            decision = self._decision(point) if integral and point.cost < incumbent.cost else None
            prices, weights = pricing.prices(point.duals), self._master.weights(point.duals)
            shortfall = self._propose(prices, weights, point.duals, x)
            left = shortfall + point.excess
            ended = left <= _SHARE * self._gap * self._size(point.cost)
            # A bound costs as much as a round or two, so it waits until it is likely to tell.
            best = point.cost if decision else incumbent.cost
            telling = ended or left <= _SHARE * (point.cost - self._bound)
            telling = telling or incumbent.meet(min(point.cost - left, best), best)
            # So does a check, unless the time may run out, or rows may be missing.
            urgent = control.deadline < math.inf or not rows.kept.all()
            if decision and (telling or urgent) and rows.keep_violated(incumbent.offer(*decision)):
                return None
            if telling:
                with control.phase("pricing"):
                    self._raise_bound(pricing.bound(prices, weights, x, control))
                if ended or not (integral or incumbent.prunes(point.cost)):
                    break
        return Relaxed(None if x is None else x * self._pieces.standard.x_unit, self._bound)

    def _start(self) -> None:
        """The problem at the mean gives the first bound, and the prices for the first proposals."""
        weights, prices = self._master.weights(NOTHING), np.zeros(self._data.k)
        mean = solve_linear_program(self._pricing.at_the_mean(weights), self._run.control)
        if mean.duals is not None:
            prices = self._pricing.prices(mean.duals)
        self._raise_bound(math.inf if mean.status is SolverStatus.INFEASIBLE else mean.bound)
        if not self._run.incumbent.prunes(self._bound):
            self._master.expect_binding(prices)
            self._propose(prices, weights, NOTHING, np.ones(self._data.n))

    def _raise_bound(self, bound: float) -> None:
        self._bound = max(self._bound, bound * self._unit)
        if not self._data.integer.any() and bound < math.inf:
            self._run.incumbent.raise_bound(self._bound)

    def _propose(
        self, prices: Floats, weights: Floats, duals: Floats, x: Floats, cost_weight: float = 1
    ) -> float:
        """Returns roughly the most that the new columns can save."""
        with (control := self._run.control).phase("pricing"):
            self._pricing.core.propose(self._master, prices, weights, duals, cost_weight, control)
        return self._master.take_shortfall(x) * self._unit

    def _solve_master(self, shortfall: float) -> _Point | None:
        """Add rows until the rule is feasible, and its cost is known closely enough."""
        master, highs, last = self._master, self._highs, NOTHING
        while True:
            status = self._run_highs()
            if status is SolverStatus.INFEASIBLE:
                prices, weights = self._pricing.prices(highs.ray, 0), master.weights(NOTHING)
                if self._propose(prices, weights, highs.ray, np.ones(self._data.n), 0) > 0:
                    continue
            elif status is SolverStatus.UNBOUNDED and master.add_margins(highs.ray):
                continue
            if status is not SolverStatus.OPTIMAL:
                return None
            primal, duals = highs.solution()
            value = highs.objective() * self._unit
            size = self._size(value)
            allowed = _SHARE / 2 * np.clip(shortfall, self._gap * size, size)
            broken = master.add_margins(primal)
            excess = master.add_cuts(primal, allowed / self._unit) * self._unit
            if not broken and excess <= allowed:
                return _Point(primal, duals, value + excess, excess)
            if np.array_equal(primal, last):  # The new rows are lost in the solver's tolerance.
                return None
            last = primal

    def _run_highs(self) -> SolverStatus:
        cost, lower, upper, columns, row_lower, row_upper, rows = self._master.take_changes()
        if len(cost):
            self._highs.add_columns(cost, lower, upper, Csc(*columns))
        if len(row_lower):
            self._highs.add_rows(row_lower, row_upper, Csc(*rows))
        self._highs.set_options(simplex_strategy=DUAL if len(row_lower) else PRIMAL)
        with (control := self._run.control).phase("master"):
            return self._highs.run(control)

    def _size(self, cost: float) -> float:
        return max(abs(cost), self._run.incumbent.cost_floor / 100)

    def _decision(self, point: _Point) -> tuple[Floats, PiecewiseRule]:
        y, slopes = self._master.y_at_center(point.primal), self._master.slopes(point.primal)
        return self._pieces.restore(point.primal[: self._data.n], y, Csc(*slopes))
