"""Huge numbers that only stand in for infinity."""

import numpy as np

import momentlp as mlp


def steel_with_stand_ins(penalty, limit, **more):
    """Example 1, with most of its costs and limits so large that they play no part."""
    steel = mlp.examples.example_1().problem
    return mlp.Problem(
        c=steel.c,
        d=[*steel.d, *[penalty] * 6],
        A=[0, 0, -1, *[1] * 6],
        D=np.block([[steel.D.toarray(), -np.ones((3, 6))], [np.ones((6, 8))]]),
        b=[0, 0, 0, *[limit] * 6],
        b_z=np.eye(9, 2),
        sense="<=",
        **more,
    )
