"""The complete search: how far can Q(x, xi) rise above a quadratic on a box?

Over xi that is known for each piece: height + sum_j conjugate_j(slope_j). Each conjugate is convex,
so we branch on the slopes' ranges and bound it by its chord, which leaves one LP for each node.
"""

import heapq
import itertools
import math
import time
from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.robust.exact.family import Quadratic
from momentlp.robust.exact.stage import NoAnswer, Piece, SecondStage
from momentlp.runtime.control import Control
from momentlp.tolerances import ONE_SLOPE

_MOST_OPEN_BYTES = 2**28
# A quick search visits this many nodes.
_QUICK_NODES = 2000
# No search is judged by its pace before it has had this long.
LEAST_SECONDS = 5

# Whether to give up, after so many nodes and at this bound.
GiveUp = Callable[[int, float], bool]


class Separation(NamedTuple):
    """No piece rises above `bound`, and any that was `found` rises above the level asked."""

    bound: float
    found: list[Piece]


def soon(nodes: int, _: float) -> bool:
    return nodes > _QUICK_NODES


def once_hopeless(useful: float, control: Control) -> GiveUp:
    """The bound falls about as far with each doubling of the nodes. Give up if three times that
    pace would not bring it down to `useful` in the time that is left."""
    started, bounds = time.perf_counter(), [math.inf]

    def give_up(nodes: int, bound: float) -> bool:
        if nodes < _QUICK_NODES << (len(bounds) - 1):
            return False
        bounds.append(bound)
        seconds = time.perf_counter() - started
        doublings = math.log2(2 + control.remaining() / seconds)
        return seconds > LEAST_SECONDS and bound - 3 * (bounds[-2] - bound) * doublings > useful

    return give_up


def separate(
    stage: SecondStage,
    quadratic: Quadratic,
    level: float,
    control: Control,
    give_up: GiveUp | None = None,
) -> Separation:
    """Prove that no piece rises above `level`, or find one that does. x must serve the whole box.

    If it gives up or time runs out, the bound is still true.
    """
    if not len(quadratic.v):
        piece = stage.at(quadratic.v, control)
        return Separation(piece.height if piece else math.inf, [])
    bound, settled, order = math.inf, -math.inf, itertools.count()
    with suppress(NoAnswer):
        nodes = [(-bound, next(order), *_slope_ranges(stage, quadratic, control))]
        most_open = _MOST_OPEN_BYTES // (16 * len(quadratic.v) + 400)
        for visited in itertools.count():
            bound = -nodes[0][0] if nodes else -math.inf
            if not 0 < len(nodes) < most_open or (give_up and give_up(visited, bound)):
                break
            _, _, least, most = heapq.heappop(nodes)
            if (node := _visit(stage, quadratic, least, most, control)) is None:
                continue
            piece, own = node.piece, min(node.bound, bound)
            if piece and piece.height + quadratic.conjugate(piece.slope).sum() > level:
                return Separation(max(bound, settled), [piece])
            if (
                own <= level
                or not least[node.j] + ONE_SLOPE < node.split < most[node.j] - ONE_SLOPE
            ):
                settled = max(settled, own)
                continue
            below, above = most.copy(), least.copy()
            below[node.j] = above[node.j] = node.split
            for child in ((least, below), (above, most)):
                heapq.heappush(nodes, (-own, next(order), *child))
    return Separation(max(bound, settled), [])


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
