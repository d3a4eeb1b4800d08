"""Local search, from piece to piece, for where Q rises furthest above a quadratic."""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.robust.exact.family import Family, Quadratic
from momentlp.robust.exact.search import excess_of
from momentlp.robust.exact.stage import Piece, SecondStage
from momentlp.runtime.control import Control

# In standard deviations. Points further out cost the LP its accuracy.
_FURTHEST = 1e4


def ascend(
    stage: SecondStage,
    family: Family,
    quadratic: Quadratic,
    xi: Floats,
    steps: int,
    control: Control,
) -> tuple[Piece | None, Floats]:
    """The last piece and its point. There is no piece if x does not serve that point."""
    limit, height = np.where(family.limited, _FURTHEST * family.unit, np.inf), -np.inf
    for _ in range(steps):
        piece = stage.at(xi, control)
        if piece is None:
            break
        before, height = height, excess_of(piece, quadratic)
        following = quadratic.point(piece.slope).clip(-limit, limit)
        if height <= before + 1e-12 or (following == xi).all():
            break
        xi = following
    return piece, xi


def random_starts(family: Family, atoms: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Starting points: atoms with a few coordinates, or all, drawn afresh."""
    shape = count, atoms.shape[1]
    drawn = family.unit * rng.standard_normal(shape) * rng.choice([1, 3, 10], (count, 1))
    changed = rng.random(shape) < rng.choice([1.5 / max(shape[1], 1), 0.2, 1], (count, 1))
    near = atoms[rng.integers(len(atoms), size=count)]
    return np.where(changed, drawn, near).clip(*family.reach)
