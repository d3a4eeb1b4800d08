import dataclasses
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure

import momentlp as mlp
from momentlp.cli.plots import plot_comparison, plot_solution

STEEL, MOMENTS, DISTRIBUTION = mlp.examples.example_1()


@pytest.fixture
def drawn(monkeypatch, tmp_path):
    """The axes that a plot function fills. Nothing is rendered."""
    figures = []
    monkeypatch.setattr(Figure, "savefig", lambda figure, *_, **__: figures.append(figure))

    def draw(plot, subject, *more):
        plot(subject, tmp_path / "plot.png", *more)
        return figures[-1].axes

    return draw


def without_history(*case, **options):
    return dataclasses.replace(mlp.solve(*case, **options), history=())


def copying(m, **names):
    """y = z."""
    return mlp.Problem([0], np.ones(m), D=np.eye(m), b_z=np.eye(m), y_bounds=(None, None), **names)


@pytest.mark.parametrize("rule", ["linear", "piecewise", "exact"])
def test_each_line_is_the_rule_along_one_z(drawn, rule):
    solution = without_history(STEEL, MOMENTS, rule=rule)
    _, molding, assembly = drawn(plot_solution, solution)
    assert (molding.get_xlabel(), assembly.get_xlim()) == ("molding", (8, 10))
    z, pliers = assembly.lines[1].get_data()
    np.testing.assert_allclose(
        pliers, solution.rule(np.c_[np.full(len(z), 23), z])[:, 1], atol=1e-7
    )


@pytest.mark.parametrize("rule", ["linear", "piecewise"])
def test_of_many_z_and_y_those_that_move_most_are_shown(drawn, rule):
    widths = np.arange(1.0, 41)
    moments = mlp.Moments(-widths, widths, np.zeros(40), std=widths / 2)
    _, *panels = drawn(plot_solution, without_history(copying(40), moments, rule=rule))
    assert [axes.get_xlabel() for axes in panels] == [f"z[{j}]" for j in range(39, 29, -1)]
    assert [text.get_text() for text in panels[0].get_legend().get_texts()] == ["y[39]", "mean"]


def test_with_no_rule_the_z_that_move_most_are_found_by_solving(drawn):
    widths = np.arange(1.0, 13)
    _, *panels = drawn(
        plot_solution, without_history(copying(12), mlp.Scenarios([-widths, widths]))
    )
    assert [axes.get_xlabel() for axes in panels] == [f"z[{j}]" for j in range(11, 1, -1)]


def test_a_far_first_bound_does_not_flatten_the_rest(drawn):
    history = tuple((t, -1e9 if t == 0 else t, 20 - t) for t in range(10))
    stopped = mlp.Solution(
        status=mlp.Status.TIME_LIMIT, history=history, problem=STEEL, uncertainty=MOMENTS
    )
    (axes,) = drawn(plot_solution, stopped)
    assert -100 < axes.get_ylim()[0] < 1 < 20 < axes.get_ylim()[1] < 100


def test_open_supports_and_polytopes_set_the_range(drawn):
    unbounded = mlp.Moments([0, None], [None, None], [5, 2], std=[1, None])
    _, *panels = drawn(plot_solution, without_history(copying(2), unbounded))
    assert [axes.get_xlim() for axes in panels] == [(0, 8), (0, 4)]
    cut = mlp.Moments(0, 10, [2, 3], polytope=([[1, 1]], [7]))
    _, *panels = drawn(plot_solution, without_history(copying(2), cut))
    assert [axes.get_xlim() for axes in panels] == [(0, 4), (0, 5)]


def test_the_first_stage_is_shown_by_name(drawn):
    now, *_ = drawn(plot_solution, without_history(STEEL, MOMENTS))
    assert [text.get_text() for text in now.get_yticklabels()] == ["steel"]
    assert [bar.get_width() for bar in now.patches] == pytest.approx([31.5])
    many = mlp.examples.newsvendors(40, budget=False)
    solution = without_history(many.problem, many.moments)
    now, *_ = drawn(plot_solution, solution)
    assert sorted(bar.get_width() for bar in now.patches) == sorted(solution.x)[-15:]


def test_a_short_history_is_plotted_by_its_own_rows_and_weights(drawn):
    problem = mlp.Problem([1], [2], D=[[1]], b_z=[[1]])  # The cost is 2 z.
    rows = mlp.Scenarios([[3], [1], [2]], [0.5, 0.2, 0.3])
    above, below = drawn(plot_comparison, mlp.compare(problem, rows), rows)
    np.testing.assert_allclose(above.lines[1].get_xydata(), [[2, 0], [2, 0.2], [4, 0.5], [6, 1]])
    assert below.lines[2].get_xdata() == pytest.approx([4.6])


def test_bounds_are_drawn_even_with_no_decision(drawn):
    history = ((0.1, 1.0, np.inf), (0.2, 2.0, 5.0), (0.3, 3.0, 4.0))
    stopped = mlp.Solution(
        status=mlp.Status.TIME_LIMIT, history=history, problem=STEEL, uncertainty=MOMENTS
    )
    (axes,) = drawn(plot_solution, stopped)
    np.testing.assert_equal([line.get_ydata() for line in axes.lines], [[1, 2, 3], [np.nan, 5, 4]])


def test_names_stay_text(tmp_path):
    names = [r"$\frac{a$ <b>", "_hidden 钢"]
    problem = copying(2, y_names=names, z_names=["$x^$", "a\0b"])
    plot_solution(without_history(problem, mlp.Moments(0, 2, [1, 1])), tmp_path / "plot.SVG")
    assert {*names, "$x^$", "a b"} <= set(
        ElementTree.parse(tmp_path / "plot.SVG").getroot().itertext()
    )


def test_a_comparison_shows_each_decision_and_its_infeasible_share(drawn):
    comparison = mlp.compare(STEEL, DISTRIBUTION)
    costs = np.array([3.0, np.nan, 1.0, 2.0])
    decision = dataclasses.replace(comparison.decisions["mean_value"], costs=costs)
    decisions = {**comparison.decisions, "mean_value": decision}
    above, _ = drawn(plot_comparison, dataclasses.replace(comparison, decisions=decisions))
    names = [text.get_text() for text in above.get_legend().get_texts()]
    assert names == ["robust", "classical", "mean value (infeasible in 25.0%)"]
    assert above.lines[2].get_xydata().tolist() == [[1, 0], [1, 0.25], [2, 0.5], [3, 0.75]]


def test_what_cannot_be_drawn_is_bad_input_and_writes_nothing(tmp_path, monkeypatch):
    solution = mlp.solve(STEEL, MOMENTS)
    with pytest.raises(mlp.InputError, match=r"\.png, \.svg or \.pdf"):
        plot_solution(solution, tmp_path / "plot.json")
    with pytest.raises(mlp.InputError, match="nothing to plot"):
        plot_solution(
            dataclasses.replace(solution, x=None, rule=None, history=()), tmp_path / "plot.png"
        )
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(mlp.InputError, match="extra 'plot'"):
        plot_solution(solution, tmp_path / "plot.png")
    assert list(tmp_path.iterdir()) == []
