"""Moments with no bounds or with weights, and Polars frames."""

import numpy as np
import pandas as pd
import polars as pl
import pytest

import momentlp as mlp


def fields(moments):
    return np.array([moments.lower, moments.upper, moments.mean, moments.variance])


def test_bounds_that_are_left_out_are_none():
    assert fields(mlp.Moments(mean=5, std=[1, 2])).T.tolist() == [
        [-np.inf, np.inf, 5, 1],
        [-np.inf, np.inf, 5, 4],
    ]
    assert fields(mlp.Moments(lower=0, mean=[5])).T.tolist() == [[0, np.inf, 5, np.inf]]
    with pytest.raises(mlp.InputError, match="needs a mean"):
        mlp.Moments([0], [1])


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_weights_count_as_repeated_rows(frame):
    z, counts = np.array([[1.0, 7], [4, 2], [99, 99], [3, 3]]), np.array([2, 5, 0, 1])
    expected = fields(mlp.Moments.from_samples(z.repeat(counts, axis=0)))
    by_name = mlp.Moments.from_samples(
        frame({"a": z[:, 0], "n": counts, "b": z[:, 1]}), weights="n"
    )
    assert by_name.names == ("a", "b")
    for moments in (
        by_name,
        mlp.Moments.from_samples(z, weights=counts),
        mlp.Moments.from_samples(mlp.Scenarios(z, counts / 8)),
    ):
        assert fields(moments) == pytest.approx(expected)


@pytest.mark.parametrize("weights", [[1, -1], [0, 0], [1], [1, np.nan], "n"])
def test_bad_weights(weights):
    with pytest.raises(mlp.InputError, match="weights"):
        mlp.Moments.from_samples([[1], [2]], weights=weights)


def test_a_polars_frame_is_read_by_name_or_refused():
    problem, moments, _ = mlp.examples.example_1()
    swapped = pl.DataFrame({"assembly": [8, 10], "molding": [25, 21]})
    plan, z = mlp.solve(problem, moments), [[25, 8], [21, 10]]
    assert plan.rule(swapped) == pytest.approx(plan.rule(z))
    assert mlp.evaluate(problem, plan, swapped).mean == mlp.evaluate(problem, plan, z).mean
    with pytest.raises(mlp.InputError, match="position"):
        mlp.Scenarios(swapped, names=problem.z_names)
    with pytest.raises(mlp.InputError, match="no value for 'molding'"):
        plan.rule(swapped.drop("molding"))


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
@pytest.mark.parametrize("make", [mlp.Scenarios, mlp.Moments.from_samples])
def test_a_column_of_labels_is_refused_by_name(frame, make):
    with pytest.raises(mlp.InputError, match="no column of labels: 'weather'"):
        make(frame({"demand": [300, 60], "weather": ["sun", "rain"]}))
