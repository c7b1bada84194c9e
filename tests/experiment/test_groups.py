import csv
import math
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image
from scipy import stats

import napari_ddm as ddm
from napari_ddm.experiment.arranging import copied
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.statistics.figure import write_dot_plot
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.experiment.statistics.table import sample_rows, write_table

from designs import measured

WILD, MUTANT = [20.1, 22.4, 19.3], [12.0, 15.5, 11.1, 13.9]


@pytest.fixture
def samples():
    return [measured("mutant", v) for v in MUTANT] + [measured("WT", v, v / 5) for v in WILD]


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_intervals_are_students_and_welchs_whatever_each_fits_error(samples):
    plot = dot_plot(samples, "speed")
    (wild, mutant), (difference,) = plot.groups, plot.differences
    for group, values in ((wild, WILD), (mutant, MUTANT)):
        expected = stats.ttest_1samp(values, 0).confidence_interval()
        assert (group.low, group.high, group.count) == pytest.approx((*expected, len(values)))
    welch = stats.ttest_ind(MUTANT, WILD, equal_var=False)
    found = (difference.low, difference.high, difference.p)
    assert found == pytest.approx((*welch.confidence_interval(), welch.pvalue))
    assert "mutant − WT: −7.5 µm/s (95% CI −11.0 to −4.0; Welch's t-test" in plot.caption
    assert f"n = 4 and 3, p = {welch.pvalue:.2g})." in plot.caption
    assert dot_plot(samples, "speed", Choices(reference="mutant")).differences[0].value > 0


def test_what_is_undetermined_or_out_of_date_is_left_out_and_counted(samples):
    stale = replace(measured("WT", 99), recipe=Recipe("swimmers"))
    plot = dot_plot([*samples, measured("WT", 500, determined=False), stale], "speed")
    wild = plot.groups[0]
    assert (wild.mean, wild.count, wild.left_out) == (pytest.approx(np.mean(WILD)), 3, 2)
    assert "Left out: 1 not determined (WT 500) and 1 out of date (WT 99)." in plot.caption
    assert math.isnan(sample_rows([samples[0], stale])[2][3])


def test_one_sample_in_a_group_gives_no_interval(samples):
    plot = dot_plot(samples[:5], "speed")
    assert math.isnan(plot.groups[0].low) and math.isnan(plot.differences[0].low)
    assert "needs two" in plot.caption


def test_an_unfair_comparison_is_pointed_out(samples):
    twin = replace(copied(samples[0]), name="twin", group="WT")
    other = replace(measured("WT", 21), recipe=Recipe("swimmers"))
    other = replace(other, fit=replace(other.fit, basis=other.fit_basis))
    caption = dot_plot([*samples, twin, other], "speed").caption
    assert "share a movie" in caption and "different models" in caption


def test_against_a_number_groups_are_compared_at_each_value():
    series = [
        measured(group, speed - time + step, time=time)
        for group, speed in (("control", 30), ("drug", 25))
        for time in (10, 0)
        for step in (0, 1)
    ]
    plot = dot_plot([*series, measured("drug", 1)], "speed", Choices("time"))
    assert [(g.name, g.x, g.mean) for g in plot.groups[:2]] == [
        ("control", 0, 30.5),
        ("control", 10, 20.5),
    ]
    assert [(d.x, d.value) for d in plot.differences] == [(0, -5), (10, -5)]
    assert "1 without time" in plot.caption


def test_the_figure_is_a_column_wide_and_comes_with_its_numbers(samples, tmp_path):
    figure, numbers = write_dot_plot(dot_plot(samples, "speed"), tmp_path / "speed.png")
    with Image.open(figure) as image:
        assert 25.4 * image.width / image.info["dpi"][0] == pytest.approx(85, abs=0.1)
    rows = read(numbers)
    points = {row["sample"]: float(row["value"]) for row in rows if row["row"] == "sample"}
    assert points == {sample.name: sample.estimates["speed"].value for sample in samples}
    assert [row["row"] for row in rows[7:]] == ["mean", "mean", "difference", "caption"]
    figure.unlink()
    with pytest.raises(ddm.DDMError, match="already exists"):
        write_dot_plot(dot_plot(samples, "speed"), figure)
    assert not figure.exists()


def test_the_table_names_each_sample_with_its_model_range(samples, tmp_path):
    table, groups = write_table(samples, tmp_path / "all.csv")
    row = read(table)[0]
    assert (row["sample"], row["group"], row["speed (µm/s)"]) == ("mutant 12.0", "mutant", "12.0")
    assert (row["speed_model_low (µm/s)"], row["speed_model_high (µm/s)"]) == ("11.0", "14.0")
    assert float(read(groups)[0]["value"]) == pytest.approx(np.mean(WILD))
