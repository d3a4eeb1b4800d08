"""The complete search on a small polytope: list every piece of Q, and where each rises furthest.

Q is convex. So if the known pieces match it at each vertex of the cells where one of them is
highest, they match it everywhere.
"""

import numpy as np
from scipy import sparse
from scipy.spatial import HalfspaceIntersection, QhullError

from momentlp.model.arrays import Floats
from momentlp.model.matrix import Csc
from momentlp.robust.exact.family import Box, Quadratic
from momentlp.robust.exact.stage import NoAnswer, Piece, SecondStage
from momentlp.robust.exact.support import Polytope
from momentlp.runtime.control import Control
from momentlp.solvers.cone import solve_cone, solver_order
from momentlp.solvers.program import NOTHING, ConeProgram, SolverStatus
from momentlp.tolerances import ZERO

# Qhull cannot be interrupted, and its work grows very fast with both of these.
_MOST_COORDINATES, _MOST_VERTICES = 6, 20_000


class Enumeration:
    """Raises NoAnswer if the polytope is too large, has no end, or is flat but for fixed z."""

    def __init__(self, polytope: Polytope, control: Control) -> None:
        vertices, (rows, limits) = polytope.vertices(control), polytope.faces()
        self._box = Box(vertices.min(axis=0), vertices.max(axis=0))
        self._moving = moving = np.flatnonzero(self._box.upper - self._box.lower > ZERO)
        if not 0 < len(moving) <= _MOST_COORDINATES:
            raise NoAnswer
        self._vertices = vertices[:, moving]
        # Each face is a row (a, b) with a'xi + b <= 0.
        self._faces = np.c_[rows[:, moving], -limits][rows[:, moving].any(axis=1)]

    def pieces(self, stage: SecondStage, control: Control) -> list[Piece]:
        """The stage's x must serve the whole polytope."""
        pieces: dict[bytes, Piece] = {}
        points, heights = self._vertices, np.full(len(self._vertices), -np.inf)
        while True:
            count = len(pieces)
            for xi, height in zip(self._padded(points), heights, strict=True):
                if (piece := stage.at(xi, control)) is None:
                    raise NoAnswer
                if (value := piece.height + piece.slope @ xi) > height + ZERO * (1 + abs(value)):
                    pieces[piece.key] = piece
            if len(pieces) == count:
                return list(pieces.values())
            points, heights = self._cell_vertices(list(pieces.values()))

    def _cell_vertices(self, pieces: list[Piece]) -> tuple[Floats, Floats]:
        """They are those of the pieces' epigraph, below a ceiling."""
        planes = np.array([[*piece.slope[self._moving], -1, piece.height] for piece in pieces])
        slopes, heights = planes[:, :-2], planes[:, -1]
        values = self._vertices @ slopes.T + heights
        top, room = values.max(), 1 + np.ptp(values)
        ceiling = np.r_[np.zeros(len(self._moving)), 1, -top - 2 * room]
        halfspaces = np.vstack([planes, np.insert(self._faces, -1, 0, axis=1), ceiling])
        try:
            inside = np.r_[self._vertices.mean(axis=0), top + room]
            found = HalfspaceIntersection(halfspaces, inside).intersections
        except QhullError:
            raise NoAnswer from None
        if len(found) > _MOST_VERTICES:
            raise NoAnswer
        points = np.unique(found[found[:, -1] < top + room, :-1], axis=0)
        return points, (points @ slopes.T + heights).max(axis=1)

    def peaks(
        self, pieces: list[Piece], quadratic: Quadratic, control: Control
    ) -> tuple[Floats, Floats]:
        """Where each piece rises furthest above the quadratic, and a bound on that rise.

        The cone program has xi and s >= xi^2 for each piece. The faces' duals prove the bound.
        """
        count, size = len(pieces), len(pieces) * len(self._moving)
        faces, limits = self._faces[:, :-1], -self._faces[:, -1]
        own = quadratic._replace(box=self._box).part(self._moving)
        slopes = np.array([piece.slope[self._moving] for piece in pieces])
        on_xi, on_s = (
            sparse.kron(sparse.eye(size), part) for part in ([[0], [-2], [0]], [[-1], [0], [-1]])
        )
        G = sparse.bmat([[sparse.kron(sparse.eye(count), faces), None], [on_xi, on_s]])
        # A square with no price gets a slight one, so that it stays bounded.
        cost = np.r_[(own.v - slopes).ravel(), np.tile(own.V + ZERO, count)]
        h, linear = np.r_[np.tile(limits, count), np.tile([1, 0, -1], size)], count * len(limits)
        program = ConeProgram(cost, Csc.from_scipy(G), h, linear, Csc.zeros(0, 2 * size), NOTHING)
        results = (solve_cone(program, control, name) for name in solver_order(None))
        result = next((one for one in results if one.status is SolverStatus.OPTIMAL), None)
        if result is None:
            raise NoAnswer
        prices = result.cone_duals[:linear].reshape(count, -1).clip(0)
        rises = prices @ limits + own.conjugate(slopes - prices @ faces).sum(axis=1)
        points = self._padded(result.primal[:size].reshape(count, -1)).clip(*self._box)
        return points, rises + [piece.height for piece in pieces]

    def _padded(self, points: Floats) -> Floats:
        xi = np.zeros((len(points), len(self._box.lower)))
        xi[:, self._moving] = points
        return xi
