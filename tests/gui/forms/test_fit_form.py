"""Joint fits, playing with parameters, and never showing a stale result as current."""

import numpy as np
import pytest
from qtpy.QtCore import Qt

import napari_ddm as ddm


def test_only_ticked_dicfs_are_fitted_each_with_its_own_k_range(window, swimmers):
    window.analyse(swimmers)
    window.movie.part.first.value = "200"
    window.press(window.dicf.run)
    table = window.dicf.table
    assert [each.ticked for each in window.session.datasets] == [False, True]
    table.item(1, 0).setText("late")
    table.item(1, 1).setText("0.6")
    table.item(1, 2).setText("1.2")
    window.fit.depth_of_field.value = "80"
    window.fit.depth_of_field.native.editingFinished.emit()
    table.item(0, 0).setCheckState(Qt.CheckState.Checked)
    window.press(window.fit.run)
    result = window.session.result
    assert [dicf.name for dicf in result.dicfs] == ["cells", "late"]
    assert result.settings.k_range == (None, (0.6, 1.2))
    assert result.settings.depth_of_field == (None, 80)
    assert "late" in window.view("signal").key.text()

    table.item(1, 1).setText("")
    assert window.session.datasets[1].k_range is None
    for row in (0, 1):
        table.item(row, 0).setCheckState(Qt.CheckState.Unchecked)
    window.press(window.fit.run)
    assert "No DICF is ticked" in window.message


def test_removing_a_dicf_asks_first_and_keeps_its_fits(window, swimmers, monkeypatch):
    window.analyse(swimmers)
    for answer in (False, True):
        monkeypatch.setattr(
            "napari_ddm.gui.widgets.dialogs.confirm", lambda *_, answer=answer: answer
        )
        window.dicf.table.remove.trigger()
        assert len(window.session.datasets) == (not answer)
    assert window.value("Speed") == pytest.approx(20, rel=0.1)


def test_a_fit_says_when_the_settings_have_moved_on(window, swimmers):
    window.analyse(swimmers)
    notice = window.view("fit").notice
    for field, other, sentence in (
        (window.movie.pixel_size, "2.8", "computed with other settings"),
        (window.dicf.window_shape, "none", "computed with other settings"),
        (window.fit.model, "diffusion", "Earlier fit, with swimmers"),
        (window.fit.method, "nelder-mead", "fit settings have changed"),
        (window.fit.parameters.fixes["speed"], True, "fit settings have changed"),
    ):
        assert notice.text() == ""
        before, field.value = field.value, other
        assert sentence in notice.text()
        field.value = before
    window.press(window.dicf.run)
    assert notice.text().startswith("Earlier fit")


def test_the_curves_follow_an_edited_parameter(window, swimmers):
    window.analyse(swimmers)
    view, form, table = window.view("fit"), window.fit.parameters, window.table()
    fitted = {name: p.value for name, p in window.session.result.parameters.items()}
    for speed in (25, 30, 40):
        form.values["speed"].value = speed
    window.settle()
    (curves,) = window.session.trial
    expected = ddm.isf("swimmers", curves.k, curves.tau, **fitted | {"speed": 40})
    assert curves.model == pytest.approx(expected, abs=0.05)
    assert window.drawn(view.isf, "curves")[0][1] == pytest.approx(curves.model[0])
    assert "your values" in view.key.text()
    assert window.table() == table

    window.press(form.reset)
    assert window.drawn(view.isf, "curves")[0][1] == pytest.approx(
        window.session.result.curves[0].model[0]
    )
    assert form.values["speed"].value == pytest.approx(fitted["speed"], abs=1e-4)


def test_a_fixed_parameter_is_held_and_the_earlier_fit_stays(window, swimmers):
    window.analyse(swimmers)
    first, form = window.table(), window.fit.parameters
    form.values["diffusivity"].value, form.fixes["diffusivity"].value = 0.25, True
    window.fit.amplitudes.value, window.fit.tau_high.value = "plateaus", "2"
    window.press(window.fit.run)
    assert window.table()["Diffusivity"][0] == "0.25 (fixed)"
    assert window.session.result.settings.amplitudes == "plateaus"
    assert window.session.result.curves[0].tau.max() <= 2
    window.view("fit").picker.native.setCurrentIndex(0)
    assert window.table() == first


def test_models_are_compared_in_one_step(window, swimmers):
    window.analyse(swimmers, "diffusion")
    boxes = window.fit.rivals
    before = {name: box.value for name, box in boxes.items()}
    for name, box in boxes.items():
        box.value = name == "swimmers"
    window.press(window.fit.compare)
    for name, value in before.items():
        boxes[name].value = value
    view = window.bench.results.currentWidget()
    assert "swimmers fits these data clearly better than diffusion" in view.verdict.text()
    names = [view.table.horizontalHeaderItem(column).text() for column in (1, 2, 3)]
    assert names == ["1: diffusion", "2: swimmers", "3: diffusion"]
    view.table.cellClicked.emit(0, 3)
    assert window.view("fit").subject().model == "diffusion"


def test_pure_noise_shows_nothing_as_determined_on_any_tab(window, noise):
    window.analyse(ddm.open_movie(noise(100, 48, 48), 1, 0.1), "run-tumble-intrinsic")
    assert {cells[0] for cells in window.table().values()} == {"not determined"}
    assert "No k shows a signal" in window.view("signal").about.text()
    assert "not determined" in window.view("jackknife").about.text()
    assert window.view("comparison").table.columnCount() == 2


def test_a_static_movie_can_be_looked_at(window):
    window.analyse(ddm.open_movie(np.full((60, 32, 32), 7, np.uint8), 1, 0.1))
    for key in ("dicf", "signal", "plane"):
        assert window.view(key).subject().g.max() == 0
    assert "no signal" in window.view("fit").warnings.note.text().lower()


def test_saved_batch_settings_hold_what_the_panel_shows(window, swimmers, tmp_path, save_as):
    from napari_ddm.export.recipe import read_recipe

    window.analyse(swimmers)
    window.movie.pixel_size.value, window.movie.part.binning.value = "0.7", 2
    window.dicf.window_shape.value = "hann"
    window.session.edit(window.session.dataset, k_range=(0.4, 1.1))
    save_as(tmp_path / "settings")
    window.press(window.controls.batch.save)
    recipe = read_recipe(tmp_path / "settings.toml")
    assert (recipe.model, recipe.pixel_size, recipe.frame_interval) == ("swimmers", 0.7, None)
    assert (recipe.selection, recipe.dicf.window) == ({"binning": 2}, "hann")
    assert recipe.fit.k_range == (0.4, 1.1)
