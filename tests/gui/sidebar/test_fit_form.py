"""The settings of a fit, and playing with parameters."""

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.experiment.recipe import read_recipe

from warned import warned


@pytest.fixture
def parameters(window):
    form = window.page.parameters
    form.unfold()
    yield form
    form.rows.more.value = False
    form.toggle.setChecked(False)


def test_each_movie_of_a_sample_has_its_own_k_range_and_depth(window, cells):
    window.add(cells)
    window.edit("Duplicate")
    window.type(window.part.first, "200")
    window.select(*(each.name for each in window.samples))
    window.edit("Combine")
    window.movie.which.value = 1
    for field, text in (("k_low", "0.6"), ("k_high", "1.2"), ("depth_of_field", "80")):
        window.type(getattr(window.fit, field), text)
    window.measure()
    result = window.view("fit").subject()
    assert [dicf.recording.shape[0] for dicf in result.dicfs] == [600, 400]
    assert result.settings.k_range == (None, (0.6, 1.2))
    assert result.settings.depth_of_field == (None, 80)
    window.edit("Split")
    assert [each.inputs[0].k_range for each in window.samples] == [None, (0.6, 1.2)]


def test_a_fit_is_marked_while_a_setting_differs_and_no_longer(window, cells, parameters):
    window.add(cells)
    notice = window.view("fit").notice
    for field, other, sentence in (
        (window.dicf.window_shape, "none", "setting of the DICF"),
        (window.dicf.mask_axes, True, "setting of the DICF"),
        (window.part.binning, 2, "part of the movie"),
        (window.fit.model, "diffusion", "model"),
        (window.preset.geometry_choice, "2d", "setting of the fit"),
        (window.fit.method, "nelder-mead", "setting of the fit"),
        (parameters.rows.fixes["speed"], True, "setting of the fit"),
    ):
        assert notice.text() == ""
        before, field.value = field.value, other
        assert sentence in notice.text()
        assert window.page.problem.text().endswith("Press Measure.")
        field.value = before


def test_the_curves_follow_an_edited_parameter(window, cells, parameters):
    window.add(cells)
    view, table, result = window.view("fit"), window.table(), cells.fit.value
    fitted = {name: p.value for name, p in result.parameters.items()}
    for speed in (25, 30, 40):
        parameters.rows.values["speed"].value = speed
    window.settle()
    (curves,) = window.session.trial
    isfs = [ddm.isf("swimmers", k, curves.tau, **fitted | {"speed": 40}) for k in curves.nodes.T]
    assert curves.model == pytest.approx(sum(isfs) / 2, abs=0.02)
    assert window.drawn(view.isf, "curves")[0][1] == pytest.approx(curves.model[0])
    assert "your values" in view.key.text()
    assert (window.table(), view.notice.text()) == (table, "")

    window.press(parameters.reset)
    assert window.drawn(view.isf, "curves")[0][1] == pytest.approx(result.curves[0].model[0])
    assert parameters.rows.values["speed"].value == pytest.approx(fitted["speed"], abs=1e-4)
    parameters.rows.values["speed"].value = 25
    window.press(parameters.restart)
    assert view.subject().settings.start == {"speed": 25}


def test_a_fixed_parameter_is_held_for_that_sample_alone(window, cells, slower, parameters):
    window.add(cells)
    parameters.rows.values["diffusivity"].value = 0.25
    parameters.rows.fixes["diffusivity"].value = True
    window.fit.amplitudes.value = "plateaus"
    window.type(window.fit.tau_high, "2")
    window.measure()
    assert window.text("Diffusivity") == "0.25 (fixed)"
    assert window.view("fit").subject().settings.amplitudes == "plateaus"
    assert window.view("fit").subject().curves[0].tau.max() <= 2
    window.show(slower)
    assert window.session.settings.fit.fixed == {}
    assert window.fit.toggle.text().endswith("(changed)")


def test_optional_parameters_stay_out_of_sight_unless_a_preset_or_the_user_wants_them(
    window, parameters
):
    rows = parameters.rows
    assert {*rows.values} == {"speed", "speed_sd", "diffusivity", "motile_fraction"}
    window.page.preset.preset.value = "e-coli"
    assert (rows.values["turn_cosine"].value, rows.fixes["turn_cosine"].value) == (0.33, True)
    assert "beat_amplitude" not in rows.values
    rows.more.value = True
    rows.fixes["turn_cosine"].value = rows.fixes["beat_amplitude"].value = False
    assert window.session.settings.fit.free == ("turn_cosine", "beat_amplitude")
    rows.fixes["turn_cosine"].value = True


def test_pure_noise_shows_nothing_as_determined_on_any_tab(window, noise):
    window.show(ddm.open_movie(noise(100, 48, 48), 1, 0.1))
    window.measure()
    assert {row["Value ± error"] for row in window.table().values()} == {"not determined"}
    assert "No k shows a signal" in window.view("signal").about.text()
    assert "not determined" in window.view("jackknife").about.text()
    assert "1 not usable" in window.view("groups").caption.text()


def test_a_static_movie_can_be_looked_at(window):
    window.show(ddm.open_movie(np.full((60, 32, 32), 7, np.uint8), 1, 0.1))
    window.measure()
    for key in ("dicf", "signal", "plane"):
        assert window.view(key).subject().g.max() == 0
    assert warned(window.view("fit").warnings, "no-signal")


def test_saved_batch_settings_hold_what_the_panel_shows(window, cells, tmp_path, save_as, answer):
    window.add(cells)
    window.type(window.movie.pixel_size, "0.7")
    window.part.binning.value, window.dicf.window_shape.value = 2, "hann"
    window.type(window.fit.k_low, "0.4")
    window.type(window.fit.k_high, "1.1")
    save_as(tmp_path / "settings")
    window.press(window.page.files.save)
    recipe = read_recipe(tmp_path / "settings.toml")
    assert (recipe.model, recipe.pixel_size, recipe.frame_interval) == ("swimmers", 0.7, None)
    assert (recipe.selection, recipe.dicf.window) == ({"binning": 2}, "hann")
    assert recipe.fit.k_range == (0.4, 1.1)

    window.add(cells)
    answer("ask_files", [tmp_path / "settings.toml"])
    window.press(window.page.files.load)
    assert window.session.sample.full_recipe == recipe
