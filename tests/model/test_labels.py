"""Labels in another order are followed or refused, and never read by position."""

import numpy as np
import pytest

import momentlp as mlp

pd = pytest.importorskip("pandas")

# y = z, so the cost is z[0] + 10 z[1].
PAIR = {"c": [1, 2], "d": [1, 10], "D": np.eye(2), "b_z": np.eye(2)}
OWNERS = ("x", "y", "z", "row", "x_constraint")


def named(labels, **changes):
    rows = {"x_constraints": (np.eye(2), 0, 9)}
    return mlp.Problem(**PAIR | rows | changes, **{f"{owner}_names": labels for owner in OWNERS})


@pytest.mark.parametrize("labels", [["a", "b"], [101, 205], ["z[0]", "z[1]"]])
def test_a_frame_in_another_order_is_read_by_name(labels):
    problem = mlp.Problem(**PAIR) if labels[0] == "z[0]" else named(labels)
    swapped = pd.DataFrame([[1, 2]], columns=labels).iloc[:, ::-1]
    solution = mlp.solve(problem, mlp.Moments(0, 5, [1, 2]))
    assert solution.rule(swapped)[0] == pytest.approx([1, 2])
    assert mlp.evaluate(problem, solution, swapped).mean == pytest.approx(21)
    for mean in (swapped, swapped.iloc[0]):
        assert mlp.solve_batch(problem, lower=0, upper=5, mean=mean).objective == pytest.approx(21)


@pytest.mark.parametrize("labels", [["a", "b"], [101, 205]])
def test_what_is_read_by_position_must_be_in_order(labels):
    problem, unnamed = named(labels), mlp.Problem(**PAIR)
    right = pd.DataFrame([[1, 2], [3, 4]], columns=labels)
    swapped = right.iloc[:, ::-1]
    one, other = right.iloc[0], swapped.iloc[0]
    for build in [
        lambda: named(labels, d_z=swapped),
        lambda: named(labels, d_z=swapped.T),
        lambda: named(labels, A_z={0: swapped}),
        lambda: named(labels, A_z=[None, swapped.T]),
        lambda: named(labels, x_constraints=(swapped, 0, 9)),
        lambda: named(labels, x_constraints=[(swapped[:1], 0, 9), (right[:1], 0, 9)]),
        lambda: mlp.Problem(**PAIR | {"c": one, "A": swapped}),
        lambda: mlp.Problem(**PAIR | {"D": right.T, "b": other}),
        lambda: mlp.Moments(0, 5, one, polytope=(swapped, 99)),
        lambda: mlp.Moments(0, other + 5, one),
        lambda: mlp.Moments.from_samples(right, widen=other),
        lambda: mlp.solve(problem, mlp.Moments(0, 5, [1, 2], std=other)),
        lambda: mlp.solve(problem, mlp.Moments.from_samples(swapped)),
        lambda: mlp.solve(problem, mlp.Scenarios(swapped)),
        lambda: mlp.solve(problem, mlp.Independent([swapped])),
        lambda: mlp.solve(problem, mlp.Independent([swapped]).moments()),
        lambda: mlp.solve(problem, mlp.Independent([swapped]).sample(2)),
        lambda: mlp.solve(problem, mlp.Independent([right[label] for label in labels[::-1]])),
        lambda: mlp.solve_batch(unnamed, lower=0, upper=swapped + 5, mean=right),
        lambda: mlp.compare(unnamed, swapped, moments=mlp.Moments.from_samples(right)),
        lambda: mlp.evaluate(unnamed, mlp.solve(unnamed, mlp.Scenarios(right)), swapped),
    ]:
        with pytest.raises(mlp.InputError, match="order"):
            build()
    for known in (mlp.Independent([right]), mlp.Moments.from_samples(right)):
        assert mlp.solve(problem, known).objective == pytest.approx(32)


def test_probabilities_must_be_in_the_order_of_their_outcomes():
    z = pd.DataFrame([[1, 2], [3, 4]], index=["low", "high"])
    probabilities = pd.Series({"high": 0.25, "low": 0.75})
    with pytest.raises(mlp.InputError, match="order"):
        mlp.Scenarios(z, probabilities)
    with pytest.raises(mlp.InputError, match="order"):
        mlp.Independent([z], [probabilities])
    assert list(mlp.Scenarios(z[::-1], probabilities).moments().mean) == [1.5, 2.5]


def test_a_rule_takes_the_names_of_the_moments_if_the_problem_has_none(tmp_path):
    history = pd.DataFrame({"a": [0, 5], "b": [1, 4]})
    solution = mlp.solve(mlp.Problem(**PAIR), mlp.Moments.from_samples(history))
    solution.save(tmp_path / "plan.json")
    for rule in (solution.rule, mlp.Solution.load(tmp_path / "plan.json").rule):
        assert rule(history[["b", "a"]]) == pytest.approx(history.to_numpy())


def test_labels_that_are_no_names_are_passed_over():
    assert list(named(["1", "0"], c=pd.Series([3, 4])).c) == [3, 4]
    assert list(named([1, 2], c=pd.Series([3, 4], index=[2, 3])).c) == [3, 4]
    assert list(named(["a", "b"], c=pd.Series([3, 4], index=[pd.NA, "b"])).c) == [3, 4]
    one_z = mlp.Problem(c=[1], d=[1], D=[[1]], b_z=[[1]], z_names=[1])
    batch = mlp.solve_batch(one_z, lower=0, upper=5, mean=pd.Series([3, 4], index=[1, 2]))
    assert batch.objective == pytest.approx([3, 4])
