"""The scenarios in standard form: a product to split into boxes, or a list to sweep."""

import numpy as np

from momentlp._core import recourse as core
from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.distributions import Discrete, count_of
from momentlp.model.errors import InputError

# A share of the range. It keeps an outcome that is all but impossible at a finite xi.
_SMALLEST_RADIUS = 1e-6
_ROWS_FOR_RADIUS = 4096
# With this few x, one cut for all the scenarios converges in a few steps.
FEW_DECISIONS = 2
# With more x and this few scenarios, each has nearly a cut of its own, so boxes save nothing.
_FEW_SCENARIOS = 1000


class Product:
    """xi is 0 at the mean, and 1 at the mean distance from it: a rare outlier sets no unit."""

    def __init__(self, blocks: list[Discrete]) -> None:
        self.blocks, self.count = blocks, count_of(blocks)
        try:
            self.grid = core.Grid(blocks)
        except ValueError:
            raise InputError("The values of z overflow; use smaller units.") from None
        self.center, self.radius = self.grid.center(), self.grid.radius()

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
        self.probabilities, self.count = probabilities, len(z)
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

    def farthest(self, direction: Floats) -> Floats:
        return self.xi[(self.xi @ direction).argmax()]

    def shuffle(self) -> None:
        """After this the first scenarios are a fair sample of all."""
        order = np.random.default_rng(0).permutation(self.count)
        self.xi, self.probabilities = self.xi[order], self.probabilities[order]


Support = Product | Listed


def suits_boxes(data: ProblemData, blocks: list[Discrete]) -> bool:
    """Boxes pay for a product, and for one z on the right-hand side, whose values can be sorted.
    They need bases that hold for many z."""
    unsorted = len(blocks) == 1 and (blocks[0].width != 1 or len(data.d_z.data))
    few = data.n > FEW_DECISIONS and count_of(blocks) <= _FEW_SCENARIOS
    return data.has_fixed_linear_recourse and not (unsorted or few)
