import io

import matplotlib
import numpy as np
import pandas as pd
import pytest
from scipy import stats

from ensembles.sweep.design import combinations
from ensembles.sweep.figure import comparison_figure
from ensembles.sweep.gather import write_summary

DONE = {"status": "done", "notebook": "n"}


def noise(settings, *names):
    return pd.DataFrame(np.random.default_rng(0).random((len(settings), len(names))), columns=names)


def test_only_seeds_are_averaged_and_the_band_is_students_interval():
    grid = {"input": ["1", "3"], "sigma": [0.1, 0.2, 0.3, 0.4], "alpha_t": [0.1, 0.8]}
    settings = combinations(grid | {"seed": range(3)})
    measures = noise(settings, "y")
    figure, table = comparison_figure(settings, measures), pd.DataFrame(settings).join(measures)
    assert [ax.get_title() for ax in figure.axes] == [f"sigma = {x}" for x in grid["sigma"]]
    assert figure.get_supxlabel() == "Means of 3 seeds, with 95% confidence intervals"
    assert "alpha" in figure.axes[-1].get_xlabel()
    for ax, sigma in zip(figure.axes, grid["sigma"], strict=True):
        for line, band, name in zip(ax.lines, ax.collections, grid["input"], strict=True):
            seeds = table[(table.sigma == sigma) & (table.input == name)].groupby("alpha_t").y
            np.testing.assert_allclose(line.get_xydata(), seeds.mean().reset_index())
            corners = band.get_paths()[0].vertices
            for alpha, values in seeds:
                ends = np.unique(corners[corners[:, 0] == alpha, 1])
                np.testing.assert_allclose(ends, stats.ttest_1samp(values, 0).confidence_interval())


def test_a_method_with_no_step_size_is_a_level_line():
    settings = [*combinations({"method": "soft", "alpha_t": [0.1, 0.5, 0.8]}), {"method": "binary"}]
    figure = comparison_figure(settings, pd.DataFrame({"y": [1.0, 2, 3, 7]}))
    assert figure.axes[0].lines[1].get_xydata().tolist() == [[0.1, 7], [0.8, 7]]
    assert "no intervals" in figure.get_supxlabel()


def test_the_legend_names_every_value_even_an_empty_one():
    settings = combinations({"rate": [1.0, 2.0], "suffix": ["", "_raw", "$a_$", None]})
    figure = comparison_figure(settings, pd.DataFrame({"x": [1, np.nan, np.inf, 2] * 2}))
    figure.savefig(io.BytesIO())
    [legend] = figure.legends
    assert [text.get_text().strip() for text in legend.texts] == ["", "_raw", r"\$a_\$", "none"]


# Matplotlib warns of a layout that does not fit. Old libraries also warn of deprecations.
@pytest.mark.filterwarnings("error", "ignore:.*deprecated")
@pytest.mark.parametrize(
    ("grid", "caption"),
    [
        ({"n": range(50), "alpha_t": [0.1, 0.8], "seed": [0, 1]}, "12 of 50 lines"),
        ({name * 40: [name * 50, "b"] for name in "abcdefgh"}, "A dot is a run"),
        ({"seed": range(500)}, "Means of 500 seeds"),
    ],
)
def test_any_sweep_fits_a_page_and_says_what_it_leaves_out(grid, caption):
    settings = combinations(grid)
    figure = comparison_figure(settings, noise(settings, *"stuvwxyz"))
    figure.draw_without_rendering()
    drawn = figure.get_tightbbox()
    assert drawn.width < 5.5 and drawn.height < 9  # inches: a journal's page, or a phone
    assert caption in figure.get_supxlabel()


def test_the_chosen_measures_are_drawn_and_the_pdf_keeps_its_text(tmp_path, monkeypatch):
    monkeypatch.setitem(matplotlib.rcParams, "pdf.compression", 0)
    runs, measures = [{"rate": 1}, {"rate": 2}], [{"shown": 1, "other": 2, "word": "a"}] * 2
    write_summary(tmp_path, runs, measures, [DONE] * 2, ["shown"])
    pdf = (tmp_path / "comparison.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Type3" not in pdf  # TrueType, and not drawn outlines
    assert pdf.count(b" TJ") + pdf.count(b" Tj") > 5

    (tmp_path / "summary.csv").unlink()
    with pytest.raises(ValueError, match="the measures are shown, other. The runs are kept"):
        write_summary(tmp_path, runs, measures, [DONE] * 2, ["word"])
    assert (tmp_path / "summary.csv").exists()
