"""The units in which the extensive form is solved."""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.runtime.standard import Standard, lift, smallest, standardise

# Standard form keeps its smallest numbers above this, unless most are stand-ins for infinity.
_SMALLEST = 2.0**-12
_CLEAR = 2.0**-4


def standard_for(data: ProblemData, z: Floats, probabilities: Floats) -> Standard:
    mean = probabilities @ z
    # The range would let one rare, huge scenario set the units for all the others.
    spread = np.sqrt(probabilities @ (z - mean) ** 2)
    reach = abs(z - mean).max(axis=0)
    return standardise(data, mean, np.maximum(spread, 1e-6 * reach))


def lifted(standard: Standard) -> Standard | None:
    """Units that lift the smallest numbers clear of a solver's tolerances; None if they are."""
    data = standard.data
    rows = abs(data.b) + np.bincount(data.b_z.indices, abs(data.b_z.data), data.l)
    bounds = data.x_lower, data.x_upper, data.y_lower, data.y_upper, data.X_lower, data.X_upper
    size = lift(smallest(rows, *bounds), below=_SMALLEST, to=_CLEAR)
    back = np.where(data.integer, size, 1)
    cost = lift(smallest(back * data.c, data.d, data.d_z.data), below=_SMALLEST, to=_CLEAR)
    if size == cost == 1:
        return None
    magnified = standard.magnified(size, cost)
    # An integer x must keep the unit 1.
    data = magnified.data
    data = data._replace(
        c=back * data.c,
        x_lower=data.x_lower / back,
        x_upper=data.x_upper / back,
        A=data.A._replace(data=data.A.data * back[data.A.entry_columns()]),
        X=data.X._replace(data=data.X.data * back[data.X.entry_columns()]),
        A_z=data.A_z._replace(values=data.A_z.values * back[data.A_z.columns]),
    )
    return magnified._replace(data=data, x_unit=back * magnified.x_unit)
