"""The search for the worst moves of each row."""

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from momentlp.ambiguity.points import Point, Trial
from momentlp.ambiguity.wasserstein.moves import Moves
from momentlp.classical.recourse import recourse_costs
from momentlp.engine.run import Run
from momentlp.model.arrays import Floats
from momentlp.model.extension import along
from momentlp.model.matrix import Csc
from momentlp.robust.exact.family import Box, Quadratic
from momentlp.robust.exact.search import separate
from momentlp.robust.exact.stage import SecondStage, elastic
from momentlp.runtime.control import Control
from momentlp.tolerances import TOTAL_VIOLATION

Made = NDArray[np.bool_]  # Which moves are made, along the last axis.
_ENTRIES_PER_SWEEP = 2**21


class MoveSearch:
    """The groups are the rows. An endless move is a direction, which is known from the start."""

    def __init__(self, run: Run, moves: Moves) -> None:
        self.probabilities, self.budget = moves.probabilities, moves.budget or 0.0
        self._run, self._endless = run, moves.only(moves.endless)
        self._moves = moves = moves.only(~moves.endless)
        self._steps = _steps(moves)
        self._same_z = moves.coordinates[:, None] == moves.coordinates
        self._rows = np.arange(len(moves.starts))
        self._last = np.zeros(moves.lengths.shape, bool)

    def first(self) -> list[Point]:
        directions = [Point(-1, step, 1.0) for step in _steps(self._endless).toarray()]
        return self._points(self._rows, self._last) + directions

    def nearby(self, trial: Trial, control: Control) -> list[Point]:
        """Climb from the last points, and failing that from each row's start."""
        if not len(self._moves.steps):
            return []
        for start in self._last, np.zeros_like(self._last):
            self._last, heights = self._climb(trial, start.copy(), control)
            if len(rows := np.flatnonzero(heights > trial.levels)):
                return self._points(rows, self._last[rows])
        return []

    def anywhere(self, trial: Trial, control: Control) -> tuple[Floats, list[Point]]:
        """The exact rule's search, on a box with one coordinate for each move."""
        standard, moves = self._run.standard, self._moves
        data, m, unit = standard.data, standard.data.m, standard.cost_unit
        sizes = abs(moves.steps) / standard.radius[moves.coordinates]
        b_z, A_z = along(data, np.r_[:m, moves.coordinates], np.r_[[1] * m, np.sign(moves.steps)])
        data = data._replace(b_z=b_z, A_z=A_z, d_z=Csc.zeros(data.k, b_z.shape[1]))
        prices = np.r_[np.zeros(m), trial.price / unit / sizes]
        passes = [(SecondStage(data), prices, trial.levels / unit)]
        if np.isinf(moves.slopes).any():  # Some z may have no feasible y.
            passes.insert(
                0, (SecondStage(elastic(data)), 0 * prices, 0 * trial.levels + TOTAL_VIOLATION)
            )
        bounds, found = np.full(len(self._rows), np.inf), []
        for stage, v, levels in passes:
            stage.move(trial.x / standard.x_unit)
            for i, xi in enumerate(standard.xi(moves.starts)):
                box = Box(np.r_[xi, 0 * sizes], np.r_[xi, moves.lengths[i] * sizes])
                linear = Quadratic(v, 0 * v, box)
                bounds[i], pieces = separate(stage, linear, levels[i], control)
                made = [linear.point(piece.slope)[m:] > 0 for piece in pieces[-1:]]
                found += self._points([i], np.array(made)) if made else []
            if v is not prices and bounds.max() > 2 * TOTAL_VIOLATION:
                return bounds + np.inf, found
        return bounds * unit, found

    def _climb(self, trial: Trial, made: Made, control: Control) -> tuple[Made, Floats]:
        """Try each single change, and all that gain together, until none gains."""
        rows, count = self._rows, made.shape[1]
        heights, single = self._heights(trial, rows, made, control), np.eye(count, dtype=bool)
        while len(rows) and not control.expired():
            now = made[rows]
            changed = (now[:, None] & ~self._same_z) | (~now[:, None] & single)
            tried = self._heights(trial, rows.repeat(count), changed.reshape(-1, count), control)
            tried = tried.reshape(-1, count)
            gains = tried > heights[rows, None]
            best_of_z = np.where(self._same_z, tried[:, None], -np.inf).argmax(axis=2)
            gains &= best_of_z == np.arange(count)
            joint = (now & ~(gains @ self._same_z)) | (gains & ~now)
            tried = np.c_[self._heights(trial, rows, joint, control), tried]
            each, best = np.arange(len(rows)), tried.argmax(axis=1)
            chosen = np.where(best[:, None] == 0, joint, changed[each, best - 1])
            better = tried[each, best] > heights[rows]
            rows = rows[better]
            made[rows], heights[rows] = chosen[better], tried[each, best][better]
        return made, heights

    def _heights(
        self, trial: Trial, rows: NDArray[np.intp], made: Made, control: Control
    ) -> Floats:
        heights, size = np.empty(len(rows)), _ENTRIES_PER_SWEEP // self._steps.shape[1] + 1
        for part in (slice(at, at + size) for at in range(0, len(rows), size)):
            z, distances = self._ends(rows[part], made[part])
            costs = recourse_costs(self._run.task.problem, trial.x, z, control)
            heights[part] = costs - trial.price * distances
        return np.where(np.isnan(heights), -np.inf, heights)

    def _ends(self, rows: NDArray[np.intp] | list[int], made: Made) -> tuple[Floats, Floats]:
        lengths = made * self._moves.lengths[rows]
        return self._moves.starts[rows] + lengths @ self._steps, lengths.sum(axis=1)

    def _points(self, rows: NDArray[np.intp] | list[int], made: Made) -> list[Point]:
        return list(map(Point, map(int, rows), *self._ends(rows, made)))


def _steps(moves: Moves) -> sparse.csr_array:
    places = np.arange(len(moves.steps)), moves.coordinates
    return sparse.csr_array((moves.steps, places), (len(moves.steps), moves.starts.shape[1]))
