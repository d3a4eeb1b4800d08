"""The scenarios in standard form: a product to split into boxes, or a list to sweep."""

from typing import NamedTuple

import numpy as np

from momentlp._core import recourse as core
from momentlp.classical.blocks import listed
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Discrete, count_of
from momentlp.model.errors import InputError

KEEP_SUMS, KEEP_COSTS, KEEP_DECISIONS = range(3)
# A share of the range. It keeps an outcome that is all but impossible at a finite xi.
_SMALLEST_RADIUS = 1e-6
_ROWS_FOR_RADIUS = 4096
# With this few x, one cut for all the scenarios converges in a few steps.
FEW_DECISIONS = 2
# A large second stage has nearly a basis for each scenario, so a small product is best listed.
_COSTLY_NONZEROS = 300
_MOST_ENUMERATED = 50_000


class BoxStatistics(NamedTuple):
    """What a pass through the boxes has met. See cpp/recourse/boxes.hpp."""

    boxes: float
    infeasible: float
    unbounded: float
    feasible: float
    mean: float
    squares: float
    open_boxes: float
    open: float
    open_cost: float
    open_z: Floats


class Product:
    """xi is 0 at the mean, and 1 at the mean distance from it: a rare outlier sets no unit."""

    def __init__(self, blocks: list[Discrete]) -> None:
        self.blocks, self.count = blocks, count_of(blocks)
        try:
            self._grid = core.Grid(blocks)
        except ValueError:
            raise InputError("The values of z overflow; use smaller units.") from None
        self.center, self.radius = self._grid.center(), self._grid.radius()

    def evaluator(self, data: ProblemData, groups: int, spread: bool = False) -> core.Boxes:
        return core.Boxes(data, self._grid, groups, spread)

    def farthest(self, direction: Floats) -> Floats:
        """The possible xi that goes farthest along `direction`."""
        radius = np.where(self.radius > 0, self.radius, np.inf)
        z, weights, first = np.empty(len(direction)), direction / radius, 0
        for block in self.blocks:
            own = slice(first, first := first + block.width)
            z[own] = block.values[(block.values @ weights[own]).argmax()]
        return (z - self.center) / radius


class Listed:
    """In the units of `Product`."""

    def __init__(self, z: Floats, probabilities: Floats) -> None:
        self.z, self.probabilities, self.count = z, probabilities, len(z)
        # Exact where a z is constant. Distances from a rare outlier would lose the others' digits.
        likeliest = z[probabilities.argmax()]
        self.xi = z - likeliest
        self.center = likeliest + probabilities @ self.xi
        np.subtract(z, self.center, out=self.xi)
        reach = np.maximum(self.xi.max(axis=0), -self.xi.min(axis=0))
        some = slice(None, None, self.count // _ROWS_FOR_RADIUS + 1)
        distance = probabilities[some] @ abs(self.xi[some]) * some.step
        self.radius = np.maximum(distance, _SMALLEST_RADIUS * reach)
        self.xi /= np.where(self.radius > 0, self.radius, 1)

    @property
    def blocks(self) -> list[Discrete]:
        return [Discrete(self.z, self.probabilities)]

    def evaluator(self, data: ProblemData, groups: int, keep: int = KEEP_SUMS) -> core.Sweep:
        xi, weights = (
            np.require(part, requirements=["C", "A"]) for part in (self.xi, self.probabilities)
        )
        return core.Sweep(data, xi, weights, groups, keep)

    def farthest(self, direction: Floats) -> Floats:
        return self.xi[(self.xi @ direction).argmax()]

    def shuffle(self) -> None:
        """After this the first scenarios are a fair sample of all."""
        order = np.random.default_rng(0).permutation(self.count)
        self.z, self.xi = self.z[order], self.xi[order]
        self.probabilities = self.probabilities[order]


Support = Product | Listed


def support_of(data: ProblemData, blocks: list[Discrete]) -> Support:
    """Boxes pay for a product, and for one z on the right-hand side, whose values can be sorted."""
    if len(blocks) == 1 and (blocks[0].width != 1 or len(data.d_z.data)):
        return Listed(*blocks[0])
    costly = data.n > FEW_DECISIONS and len(data.D.data) >= _COSTLY_NONZEROS
    if costly and count_of(blocks) <= _MOST_ENUMERATED:
        return Listed(*listed(data, blocks))
    return Product(blocks)
