"""A newsvendor, whose optimum has a closed form."""

from scipy import stats

import momentlp as mlp


def newsvendor(**changes):
    """Buy x at 1, and then pay 4 for each unit of the demand z that is short."""
    arguments = {"c": [1], "d": [4], "A": [[1]], "D": [[1]], "b_z": [[1]], "sense": ">="}
    return mlp.Problem(**{**arguments, **changes})


def cost_under_normal_demand(x, mean, std):
    score = (x - mean) / std
    return x + 4 * std * (stats.norm.pdf(score) - score * stats.norm.sf(score))


def optimum_under_normal_demand(mean, std):
    return cost_under_normal_demand(stats.norm.ppf(0.75, mean, std), mean, std)
