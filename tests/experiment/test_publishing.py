import csv
import re
import shutil

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment import publishing


@pytest.fixture
def sample(experiment):
    flowing = experiment.samples[1].id
    experiment.edit(flowing, name="7", group="wild type")
    experiment.measure(flowing)
    return experiment[flowing]


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_every_table_names_its_sample_and_a_dicfs_still_loads(sample, tmp_path):
    for stored in (sample.fit, sample.inputs[0].stored):
        publishing.export(sample, stored, tmp_path / "a.csv", overwrite=True)
        assert {(row["sample"], row["group"]) for row in read(tmp_path / "a.csv")} == {
            ("7", "wild type")
        }
        assert "7 (wild type)" in publishing.copy_text(sample, stored).splitlines()[0]
    np.testing.assert_array_equal(ddm.load(tmp_path / "a.csv").g, sample.dicfs[0].g)


def test_the_report_has_a_frame_while_the_movie_is_the_one_measured(sample, movies, tmp_path):
    def report():
        publishing.export(sample, sample.fit, tmp_path / "a.html", overwrite=True)
        return (tmp_path / "a.html").read_text("utf-8")

    assert re.findall('<img alt="(.*?)"', report()) == ["The fit", "The middle frame", "Plots"]
    shutil.copy(movies / "calm.tif", movies / "flowing.tif")
    assert not publishing.subject(sample, frames=True).frames


def test_the_methods_state_what_was_done(sample):
    text, (low, high) = publishing.methods_text(sample, sample.fit), sample.fit.value.k_ranges[0]
    for fact in (
        "160 frames (48 × 48 pixels of 1.4 µm, 100 frames per second)",
        "Tukey window",
        f"diffusion model, to k from {low:.3g} to {high:.3g} rad/µm",
        f"drift of {np.hypot(*sample.dicfs[0].recording.drift):.2g} µm/s",
    ):
        assert fact in text


def test_one_plot_comes_with_the_numbers_that_it_shows(sample, tmp_path):
    figure, numbers = publishing.export_plot(sample, sample.fit, "isf", tmp_path / "a.svg", power=2)
    assert 'width="240.9' in figure.read_text("utf-8") and "k²τ" in figure.read_text("utf-8")
    (curves,) = sample.fit.value.curves
    found = [float(row["measured ISF"]) for row in read(numbers)]
    np.testing.assert_array_equal(found, curves.measured.ravel())
    _, numbers = publishing.export_plot(
        sample, sample.inputs[0].stored, "amplitudes", tmp_path / "b.pdf"
    )
    assert [float(row["B"]) for row in read(numbers)] == list(sample.dicfs[0].g[:, 0])
