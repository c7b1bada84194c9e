"""What a comparison's figure shows, and how the user's style is kept."""

import re
import warnings
from dataclasses import replace
from itertools import product

import numpy as np
import pytest
from matplotlib import font_manager

from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.conditions import ELAPSED
from napari_ddm.experiment.statistics.figure import dot_figure, write_dot_plot
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.experiment.statistics.plate import plate_sketch
from napari_ddm.experiment.statistics.sketch import sketch
from napari_ddm.experiment.statistics.table import statistics_tables
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.experiment.style import Style
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.export.journal import journal_bytes
from napari_ddm.plots.lettering import unprintable
from napari_ddm.plots.sketch import LARGE, SMALL

from designs import hill, measured
from plates import write_plate

PALETTE, INK = ("#000001", "#000002"), "#000000"


def drawn(samples, choices=None):
    choices = choices or Choices()
    return sketch(dot_plot(samples, "speed", choices), choices.style, PALETTE, INK)


def strains(*names):
    return [
        measured(name, 20 - 4 * n + culture + movie / 4, culture=str(culture))
        for n, name in enumerate(names)
        for culture, movie in product(range(3), range(2))
    ]


@pytest.fixture
def time_lapse(tmp_path):
    """Three wells of three bursts, whose speed is 10 × the well less the burst."""
    samples = open_samples([write_plate(tmp_path / "p.ome.tif", bursts=3)])
    speeds = (10 * well - burst for well in (1, 2, 3) for burst in range(3))
    return [
        replace(each, group="wt", fit=StoredResult(each.fit_basis, measured("", speed).estimates))
        for each, speed in zip(samples, speeds, strict=True)
    ]


def test_movies_are_small_dots_and_cultures_large_ones_and_each_mark_has_its_key():
    found = drawn(strains("wt", "mut"))
    dots = {
        s: sum(len(m.x) for m in found.marks if m.kind == "dots" and m.size == s)
        for s in (SMALL, LARGE)
    }
    assert dots == {SMALL: 12, LARGE: 6}
    assert [*found.keys] == ["one movie", "one culture", "mean, 95% CI", "(above) against wt"]
    assert {mark.kind for mark in found.marks} - {"line"} == {k.kind for k in found.keys.values()}


def test_a_dose_axis_is_logarithmic_and_keeps_its_zero():
    found = drawn([measured("", hill(dose), dose=dose) for dose in (0, 0.1, 1, 10, 100)])
    places = {label: x for x, label in found.x_ticks.items()}
    assert [places[each] for each in ("0.1", "1", "10", "100")] == pytest.approx([-1, 0, 1, 2])
    assert places["0"] < places["//"] < -1 and min(found.places.values()) == (places["0"], 20)
    curve = next(mark for mark in found.marks if mark.kind == "line")
    assert curve.y == pytest.approx(hill(10 ** np.array(curve.x)), rel=1e-3)


@pytest.mark.parametrize(("by", "times"), [(None, [0.5, 5.5, 10.5]), (ELAPSED, [0, 5, 10])])
def test_a_time_course_has_a_line_for_each_well_and_n_counts_wells(time_lapse, by, times):
    plot = dot_plot(time_lapse, "speed", Choices(by))
    assert [(g.x, g.count) for g in plot.groups] == [(time, 3) for time in times]
    lines = [
        list(m.y) for m in drawn(time_lapse, Choices(by)).marks if m.kind == "line" and m.x[2:]
    ]
    assert lines == [[10, 9, 8], [20, 19, 18], [30, 29, 28]]


def test_a_plate_shows_each_wells_last_burst_in_its_place(time_lapse):
    time_lapse[5] = replace(time_lapse[5], left_out="by choice")
    found = plate_sketch(time_lapse, "speed", "Speed", INK)
    written = {(m.x[0], m.y[0]): m.texts[0] for m in found.marks if m.kind == "text"}
    assert written == {(0, 0): "8", (1, 0): "×", (0, -1): "28"}
    assert ([*found.y_ticks.values()], len(found.x_ticks)) == (["A", "B"], 3)


def test_a_well_that_is_filmed_in_several_files_is_one_well_and_a_plate_for_each_time():
    samples = [
        measured("wt", 20 - time + n, position=well, **{"time (min)": time})
        for (n, well), time in product(enumerate(("A1", "A2")), (0, 10))
    ]
    assert [m.y for m in drawn(samples).marks if m.size == 0.8] == [(20, 10), (21, 11)]
    texts = [m.texts[0] for m in plate_sketch(samples, "speed", "", INK).marks if m.kind == "text"]
    assert texts == ["0 min", "10 min", "20", "21", "10", "11"]


def test_the_order_colours_and_limits_reach_the_figure_and_are_saved_and_undone(tmp_path):
    experiment, style = (
        Workspace(strains("wt", "mut")),
        Style(("mut",), {"wt": "#ff00ff"}, {"speed": (0, None)}),
    )
    experiment.restyle(style, "set the style")
    experiment.edit(experiment.samples[0].id, left_out="a bubble")
    axes = dot_figure(dot_plot(experiment.samples, "speed", Choices(style=style)), style).axes[0]
    assert [each.get_text() for each in axes.get_xticklabels()] == ["mut\nn = 3", "wt\nn = 3"]
    assert axes.get_ylim()[0] == 0 and "#ff00ff" in {line.get_color() for line in axes.lines}
    experiment.save(tmp_path / "e")
    experiment.close()
    opened = Workspace.open(tmp_path / "e.ddm.json")
    assert (opened.style, opened.samples[0].left_out) == (style, "a bubble")
    assert [experiment.undo().name for _ in range(2)] == ["leave out wt 20.0", "set the style"]
    assert experiment.style == Style()
    experiment.flush()


def test_svg_and_pdf_keep_their_text_as_text_with_the_test_n_and_p(tmp_path):
    plot = dot_plot(strains("_wt", "$1 & <b>"), "speed")
    svg, pdf = (write_dot_plot(plot, tmp_path / f"{end}.{end}")[0] for end in ("svg", "pdf"))
    words = " ".join(re.findall(r">([^<]+)</text>", svg.read_text("utf-8")))
    for part in (
        "Speed (µm/s)",
        "$1 &amp; &lt;b&gt;",
        "one culture",
        "n = 3",
        "t-test",
        "p = 0.0080",
    ):
        assert part in words
    assert b"/FontFile2" in pdf.read_bytes()


def test_letters_that_the_usual_font_lacks_are_drawn_with_another():
    """matplotlib's own STIX has these, so the test needs no font of the system's."""
    usual = font_manager.get_font(font_manager.findfont("DejaVu Sans"))
    assert not any(usual.get_char_index(ord(letter)) for letter in "Ⓐの")
    figure = dot_figure(dot_plot(strains("wt", "Ⓐの"), "speed"))
    with warnings.catch_warnings(action="error"):  # matplotlib warns of each missing letter
        journal_bytes(figure, "pdf")
    assert len(figure.axes[0].get_xticklabels()[1].get_fontfamily()) > 1
    assert not unprintable(["Ⓐの"]) and "No font" in unprintable(["\U00018b00"])


def test_a_group_keeps_its_colour_in_any_order():
    def colours(*order):
        marks = drawn(strains("wt", "mut"), Choices(style=Style(order))).marks
        return {mark.y[0]: mark.colour for mark in marks if mark.kind == "dots"}

    assert colours("mut") == colours()


def test_movies_beyond_the_limits_are_counted_in_the_key():
    style = Style(limits={"speed": (17.5, None)})
    assert "4 beyond the axes' limits" in drawn(strains("wt", "mut"), Choices(style=style)).keys


@pytest.mark.parametrize("by", ["group", "time (min)"])
def test_a_plate_without_replicates_claims_no_test_and_lists_its_means_alone(by):
    samples = [
        measured(f"A{well}", 20.0 + well + time / 7, position=f"A{well}", **{"time (min)": time})
        for well, time in product(range(1, 7), (0.0, 5.0, 10.0))
    ]
    plot = dot_plot(samples, "speed", Choices(by=by))
    assert len(plot.differences) == 15 and len(statistics_tables(plot)) == 1
    assert "A test needs two or more wells" in plot.caption and "ANOVA" not in plot.caption
    if by == "group":
        assert sketch(plot, Style(), PALETTE, INK).x_ticks[0] == "A1\nn = 1"
