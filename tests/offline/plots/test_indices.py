import numpy as np
import pytest
from matplotlib.figure import Figure

from beamsched_offline.plots.indices import draw_curves, draw_regions, plot_tables
from tests.support.models import one_model, quick_solve, random_model, solved
from tests.support.pictures import texts

MODELS = ["m1", "m2", "m3"]


def test_a_curve_is_the_index_at_the_probability_on_its_axis():
    tables, axes = solved("two-state"), Figure().subplots()
    draw_curves(axes, tables, MODELS)
    assert [line.get_label() for line in axes.lines] == MODELS
    for line in axes.lines:
        first, drawn = line.get_data()
        assert drawn == pytest.approx(tables.indices[line.get_label()].values(np.c_[first, 1 - first]))


def test_each_corner_of_the_triangle_has_the_colour_of_the_lowest_index():
    tables, axes = solved("three-state"), Figure().subplots()
    draw_regions(axes, tables, MODELS)
    winners = axes.images[0].get_array()
    lowest = np.argmin([tables.indices[name].values(np.eye(3)) for name in MODELS], axis=0)
    assert [winners[0, 0], winners[0, -1], winners[-1, 300]] == list(lowest)
    assert [text.get_text() for text in axes.get_legend().texts] == MODELS


@pytest.mark.parametrize(("size", "shown"), [(2, "probability of $\\bad{0$"), (3, "$\\bad{2$")])
def test_names_in_a_picture_are_only_text(tmp_path, size, shown):
    names = [f"$\\bad{{{state}$" for state in range(size)]
    tables = quick_solve(one_model(random_model(size, 2, 0) | {"states": names}), "cm")
    plot_tables(tables, ["m"], tmp_path / "p.svg")
    assert shown in texts(tmp_path / "p.svg")


def test_a_larger_model_is_drawn_along_its_states(tmp_path):
    plot_tables(quick_solve(one_model(random_model(5, 2, 0)), "cm"), ["m"], tmp_path / "p.svg")
    assert "state (in between, a mixture of the two neighbours)" in texts(tmp_path / "p.svg")
