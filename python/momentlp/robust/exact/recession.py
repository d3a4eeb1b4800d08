"""The two halves of unboundedness: a feasible point, and a direction that lowers the cost."""

import numpy as np

from momentlp.model.arrays import Floats
from momentlp.model.data import ProblemData
from momentlp.model.matrix import Csc
from momentlp.robust.exact.stage import cone


def costless(data: ProblemData) -> ProblemData:
    return data._replace(c=np.zeros(data.n), d=np.zeros(data.k), d_z=Csc.zeros(data.k, data.m))


def receding(data: ProblemData, x_limit: Floats, y_limit: Floats | float = np.inf) -> ProblemData:
    """The problem whose decisions are this one's directions, no longer than the limits."""
    return data._replace(
        b=np.zeros(data.l),
        b_z=Csc.zeros(data.l, data.m),
        x_lower=np.maximum(cone(data.x_lower), -x_limit),
        x_upper=np.minimum(cone(data.x_upper), x_limit),
        y_lower=np.maximum(cone(data.y_lower), -y_limit),
        y_upper=np.minimum(cone(data.y_upper), y_limit),
        X_lower=cone(data.X_lower),
        X_upper=cone(data.X_upper),
        integer=np.zeros(data.n, bool),
    )
