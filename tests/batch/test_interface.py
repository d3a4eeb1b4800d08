"""What solve_batch accepts, refuses and returns."""

import pickle

import numpy as np
import pytest

import momentlp as mlp
from momentlp._core import batch as core
from momentlp.batch.items import as_items
from momentlp.runtime.control import Control
from support.batches import perturbed

PROBLEM, MOMENTS, _ = mlp.examples.example_1()
SHARED = {"lower": [21, 8], "upper": [25, 10], "mean": [23, 9]}
OPTIMUM = -940.777778
NEWSVENDOR = mlp.Problem([1], [-4], [[-1], [0]], [[1], [1]], b_z=[0, 1], sense="<=")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"mean": np.ones((3, 2)), "c": np.ones((4, 1))}, "mean has 3, c has 4"),
        ({"mean": np.ones((2, 5))}, r"mean has shape \(2, 5\)"),
        ({"d": [1, 2, 3]}, r"d has shape \(3,\)"),
        ({"b": np.ones((2, 2, 3))}, "b has shape"),
        ({"mean": [[23, 9], [23]]}, "rows of equal length"),
        ({"mean": [np.nan, 9]}, "mean.0. .'molding'. is nan"),
        ({"mean": {"molding": [23]}}, "no value for 'assembly'"),
        ({"std": 1, "variance": 1}, "only one"),
        ({"method": "scop"}, "Did you mean 'socp'"),
        ({"executor": "dask"}, "executor is a str"),
        ({"threads": 0}, "threads"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(changes, message):
    with pytest.raises(mlp.InputError, match=message):
        mlp.solve_batch(PROBLEM, **SHARED | changes)


def test_results_that_cannot_fit_are_refused(monkeypatch):
    monkeypatch.setattr("momentlp.runtime.memory.usable_bytes", lambda: 10**8)
    with pytest.raises(mlp.InputError, match="several batches"):
        mlp.solve_batch(PROBLEM, **SHARED, c=np.zeros((10**6, 1)))


def test_no_axis_is_one_item_and_an_empty_axis_none():
    assert mlp.solve_batch(PROBLEM, **SHARED).objective == pytest.approx([OPTIMUM])
    empty = mlp.solve_batch(PROBLEM, **SHARED, d=np.empty((0, 2)))
    assert (len(empty), empty.x.shape, list(empty)) == (0, (0, 1), [])


def test_a_flat_list_for_a_single_z_is_the_batch_axis():
    batch = mlp.solve_batch(NEWSVENDOR, lower=[10, 20, 30], upper=None, mean=50)
    assert batch.objective == pytest.approx([-30, -60, -90])


@pytest.mark.parametrize(("name", "good", "bad"), [("second_moment", 533, 500), ("std", 2, -1)])
def test_each_spread_is_validated_item_by_item(name, good, bad):
    batch = mlp.solve_batch(PROBLEM, **SHARED, **{name: [[good, None]] * 4 + [[bad, None]]})
    assert list(batch.status) == ["optimal"] * 4 + ["invalid"]
    assert batch[0].uncertainty.variance == pytest.approx([4, np.inf])
    assert name in batch[-1].message


def test_data_frames_are_read_by_name_and_keep_their_index():
    pd = pytest.importorskip("pandas")
    mean = pd.DataFrame({"assembly": [9, 9], "molding": [23, 99]}, index=["north", "south"])
    frame = mlp.solve_batch(PROBLEM, **SHARED | {"mean": mean}).to_frame()
    assert list(frame.columns) == ["status", "objective", "steel", "message"]
    assert frame.loc["north", "steel"] == pytest.approx(31.5)
    assert frame.loc["south", "status"] == "invalid"
    with pytest.raises(mlp.InputError, match="different indexes"):
        mlp.solve_batch(PROBLEM, **SHARED | {"mean": mean, "upper": mean[::-1]})


def test_labels_are_never_read_against_their_meaning():
    pd = pytest.importorskip("pandas")
    mean = pd.DataFrame({"assembly": [9, 9.5], "molding": [23, 22]}, index=["north", "south"])

    def solve(mean):
        return mlp.solve_batch(PROBLEM, **SHARED | {"mean": mean})

    for rows in (dict(mean.items()), mean.to_dict("records"), [mean.iloc[0], mean.iloc[1]]):
        assert [list(item.uncertainty.mean) for item in solve(rows)] == [[23, 9], [22, 9.5]]
    assert list(solve(mean.iloc[1])[0].uncertainty.mean) == [22, 9.5]
    assert list(solve(dict(mean.items())).to_frame().index) == ["north", "south"]
    with pytest.raises(mlp.InputError, match="Transpose"):
        solve(mean.T)
    with pytest.raises(mlp.InputError, match="different indexes"):
        solve({"molding": mean["molding"], "assembly": mean["assembly"][::-1]})


def test_a_batch_is_a_sequence_that_survives_pickling():
    batch = mlp.solve_batch(PROBLEM, **perturbed(PROBLEM, MOMENTS, 6))
    copy = pickle.loads(pickle.dumps(batch))
    assert [item.objective for item in copy[4:]] == list(batch.objective[4:])
    assert (copy[-1].rule([23, 9]) == batch[5].rule([23, 9])).all()
    assert repr(copy) == "Batch(6 items, optimal: 6)"
    with pytest.raises(IndexError):
        batch[6]


def test_items_that_the_time_limit_does_not_reach_say_so():
    batch = mlp.solve_batch(PROBLEM, **perturbed(PROBLEM, MOMENTS, 5), time_limit=0)
    assert (batch.status == "time_limit").all()
    assert "time limit" in batch[2].message


def test_a_long_batch_shows_its_progress(monkeypatch, capsys):
    monkeypatch.setattr("momentlp.runtime.progress.QUIET_SECONDS", 0)
    mlp.solve_batch(PROBLEM, **perturbed(PROBLEM, MOMENTS, 1200), progress=True)
    assert "of 1,200 items" in capsys.readouterr().err


def test_the_core_refuses_arrays_that_do_not_fit():
    tables, data = as_items(PROBLEM, SHARED).tables(), PROBLEM._data
    solver = core.PoolSolver(core.Pool(data, tables, 0), 1e-7, 1e-7)
    conic = core.ConicItem(data, 1e-7, 1e-7)
    with pytest.raises(ValueError, match="no current item"):
        solver.lp_numbers()
    solver.start(tables, [0])
    assert solver.advance(Control()) == 0
    rows = solver.lp_matrix()[0][0]
    assert solver.add_basis([0] * rows, []) == core.Step.UNSOLVED
    for call in [
        lambda: core.Tables(3, (np.ones((2, 2)),) * 7, 0, 1),
        lambda: core.shapes_of(NEWSVENDOR._data, tables),
        lambda: core.Pool(data, tables, 1),
        lambda: solver.start(tables, [-1]),
        lambda: solver.add_basis([0], []),
        lambda: solver.add_basis([10**6] * rows, []),
        lambda: solver.add_ray([1.0]),
        lambda: solver.add_binding_rows([], [], data.D),
        lambda: conic.write(tables, 5, 1000),
        lambda: conic.accept([], [], []),
    ]:
        with pytest.raises(ValueError):
            call()


def test_a_basis_that_is_feasible_but_not_optimal_is_not_accepted():
    tables = as_items(PROBLEM, SHARED).tables()
    solver = core.PoolSolver(core.Pool(PROBLEM._data, tables, 0), 1e-7, 1e-7)
    solver.start(tables, [0])
    solver.advance(Control())
    makes_nothing = -1 - np.arange(solver.lp_matrix()[0][0])
    assert solver.add_basis(makes_nothing, []) == core.Step.UNSOLVED
