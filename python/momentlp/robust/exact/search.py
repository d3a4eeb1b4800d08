"""The complete search: how far can Q(x, xi) rise above a quadratic on a box?

Over xi that is known for each piece: height + sum_j conjugate_j(slope_j). Each conjugate is convex,
so we branch on the slopes' ranges and bound it by its chord, which leaves one LP for each node.
"""

import heapq
import itertools
import math
from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.robust.exact.family import Quadratic
from momentlp.robust.exact.stage import NoAnswer, Piece, SecondStage
from momentlp.robust.exact.stopping import GiveUp
from momentlp.runtime.control import Control
from momentlp.tolerances import ONE_SLOPE

_MOST_FOUND = 20
_MOST_OPEN_BYTES = 2**28


class Separation(NamedTuple):
    """No piece rises above `bound`, and those in `found` rise above the level that was asked."""

    bound: float
    found: list[Piece]


def excess_of(piece: Piece, quadratic: Quadratic) -> float:
    return float(piece.height + quadratic.conjugate(piece.slope).sum())


def separate(
    stage: SecondStage,
    quadratic: Quadratic,
    level: float,
    control: Control,
    give_up: GiveUp,
) -> Separation:
    """Prove that no piece rises above `level`, or find some that do. x must serve the whole box.

    If it gives up or time runs out, the bound is still true.
    """
    if not len(quadratic.v):
        piece = stage.at(quadratic.v, control)
        return Separation(piece.height if piece else math.inf, [])
    bound, order = math.inf, itertools.count()
    found: dict[bytes, Piece] = {}
    settled, last_node = -math.inf, math.inf
    try:
        nodes = [(-bound, next(order), *_slope_ranges(stage, quadratic, control))]
        most_open = _MOST_OPEN_BYTES // (16 * len(quadratic.v) + 400)
        for visited in itertools.count():
            bound = -nodes[0][0] if nodes else -math.inf
            if not 0 < len(nodes) < most_open or len(found) >= _MOST_FOUND or visited > last_node:
                break
            if give_up(visited, bound):
                break
            _, _, least, most = heapq.heappop(nodes)
            node = _visit(stage, quadratic, least, most, control)
            if node is None:
                continue
            if node.piece is not None and excess_of(node.piece, quadratic) > level:
                found[node.piece.key] = node.piece
                last_node = min(last_node, 2 * visited + 50)
            splits = least[node.j] + ONE_SLOPE < node.split < most[node.j] - ONE_SLOPE
            if node.bound <= level or not splits:
                settled = max(settled, node.bound)
                continue
            below, above = most.copy(), least.copy()
            below[node.j] = above[node.j] = node.split
            for child in ((least, below), (above, most)):
                heapq.heappush(nodes, (-min(node.bound, bound), next(order), *child))
    except NoAnswer:
        pass
    return Separation(max(bound, settled), list(found.values()))


class _Node(NamedTuple):
    bound: float
    piece: Piece | None
    j: int
    split: float


def _slope_ranges(
    stage: SecondStage, quadratic: Quadratic, control: Control
) -> tuple[Floats, Floats]:
    ranges = np.full((2, len(quadratic.v)), [[-np.inf], [np.inf]])
    for j in np.flatnonzero(quadratic.box.lower < quadratic.box.upper).tolist():
        for end, sign in zip(ranges, (-1, 1), strict=True):
            if piece := stage.along(j, sign, control):
                end[j] = piece.slope[j]
    return ranges[0], np.maximum(ranges[0], ranges[1])


def _visit(
    stage: SecondStage, quadratic: Quadratic, least: Floats, most: Floats, control: Control
) -> _Node | None:
    """Bound the pieces whose slopes lie in these ranges, and say where to split them."""
    v, V, box = quadratic
    has_least, has_most = np.isfinite(least), np.isfinite(most)
    chordless = np.flatnonzero(~has_least & ~has_most & (box.lower < box.upper))
    if len(chordless):
        return _Node(math.inf, None, chordless[0], v[chordless[0]])
    start = np.where(has_least, least, np.where(has_most, most, v))
    end = np.where(has_most, most, start)
    at_start, wide = quadratic.conjugate(start), end - start > ONE_SLOPE
    chord = (quadratic.conjugate(end) - at_start) / np.where(wide, end - start, 1)
    chord = chord.clip(quadratic.point(start), quadratic.point(end))
    chord = np.where(has_most, np.where(has_least, chord, box.lower), box.upper)
    if not np.isfinite(chord).all():
        raise NoAnswer
    piece = stage.within(chord, least, most, control)
    if piece is None:
        return None
    slope = piece.slope
    above = at_start + chord * (slope - start)
    j = int((above - quadratic.conjugate(slope)).argmax())
    # A conjugate is linear once its maximiser reaches the box, so split where it is curved.
    split = v[j] + 2 * V[j] * quadratic.point(slope)[j]
    return _Node(float(piece.height + above.sum()), piece, j, split)
