"""From a movie to its result, for cells and for beads."""

import numpy as np
import pytest
from qtpy.QtCore import QMimeData, QPointF, Qt, QUrl
from qtpy.QtGui import QDragEnterEvent, QDropEvent
from qtpy.QtWidgets import QApplication

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe


def test_a_simulation_gives_its_truth_in_the_table(window):
    form = window.sidebar.simulation
    window.click(window.page.adding.others["simulate"])
    form.model.value, form.side.value, form.frames.value = "swimmers", 128, 500
    form.rows.values["speed"].value = 22
    window.press(form.run)
    assert window.viewer.layers[0].data.shape == (500, 128, 128)
    window.measure()
    assert window.results.front() is window.results.views["result"]
    assert "truly 22" in window.results.front().numbers.text()
    row = window.table()["Speed"]
    assert (row["Unit"], row["Truth"]) == ("µm/s", "22")
    assert window.value("Speed") == pytest.approx(22, rel=0.1)


def test_measure_gives_the_numbers_of_every_other_route(window, job):
    window.open(job.path)
    if "preset" in job.options:
        window.page.preset.preset.value = job.options["preset"]
    else:
        window.preset.geometry_choice.value = job.options["geometry"]
    window.type(window.movie.pixel_size, f"{1e3 * job.scales[0]!r} nm")
    window.type(window.movie.frame_interval, f"{1e6 * job.scales[1]!r} us")
    window.measure()
    found = {name: p for name, p in window.session.sample.estimates.items() if p.determined}
    assert {name: (p.value, p.error) for name, p in found.items()} == job.numbers
    for p in found.values():
        shown = window.text(p.label).removesuffix(" ⚠")
        assert shown == f"{p}{' (tracks)' if p.method == 'tracks' else ''}"


def test_the_panel_gives_the_numbers_and_the_assumptions_that_python_gives(window, swimmers):
    window.show(swimmers)
    window.measure()
    expected = ddm.fit(ddm.compute_dicf(swimmers), "swimmers", ranges=False)
    assert window.text("Speed").startswith(str(expected.parameters["speed"]))
    text = window.view("fit").warnings.note.text()
    assert expected.assumptions[:30] in text
    assert "starts" not in text


def test_the_empty_panel_offers_a_sample_of_two_magnifications(window, monkeypatch):
    movies = [ddm.simulate(magnification=m, size=64, frames=400) for m in ("low", "high")]
    monkeypatch.setattr("napari_ddm.gui.state.opening.demo_movies", lambda: movies)
    demo = window.page.adding.demo
    assert demo.native.isVisible()
    window.press(demo)
    assert not demo.native.isVisible()
    assert [dicf.name for dicf in window.view("fit").subject().dicfs] == [m.name for m in movies]
    assert window.table()["Run time"]["Truth"] == "1.25"
    window.movie.which.value = 1
    window.settle()
    assert [layer.visible for layer in window.viewer.layers] == [False, True]
    assert window.movie.pixel_size.value == "1.4"


def test_the_preset_sets_the_model_of_the_selected_samples_and_of_those_to_come(window, noise):
    window.viewer.add_image(noise(20, 32, 32), name="first")
    window.viewer.add_image(noise(20, 32, 32), name="second")
    window.page.preset.preset.value = "marine-bacteria"
    window.viewer.add_image(noise(20, 32, 32), name="third")
    models = [each.recipe.model_name for each in window.samples]
    assert models == ["swimmers", "run-reverse-flick", "run-reverse-flick"]
    assert not window.page.preset.temperature.native.isVisible()
    shown = [row["Settings"] for row in window.table("samples").values()]
    assert shown == ["swimmers", "marine-bacteria", "marine-bacteria"]
    window.press(window.page.share_settings)
    assert {each.recipe.fit.preset for each in window.samples} == {"marine-bacteria"}
    assert not window.page.share_settings.native.isVisible()


def test_beads_give_their_diameter_from_the_preset_and_measure_alone(window, beads):
    window.session.edit_settings(lambda _: Recipe())
    window.show(beads)
    preset = window.page.preset
    preset.preset.value = "beads"
    window.measure()
    assert window.message == ""
    stokes_einstein = 1.380649e-23 * 293.15 / (3 * np.pi * 1.002e-3 * 2e-12) * 1e6
    label = "Diameter (at 20 °C)"
    assert window.value(label) == pytest.approx(stokes_einstein, rel=0.1)
    assert preset.temperature.native.isVisible()
    at_20 = window.value(label)
    window.type(preset.temperature, "30")
    window.measure()
    label = window.session.sample.estimates["diameter"].label
    assert window.value(label) / at_20 == pytest.approx(303.15 / 293.15 * 1.002 / 0.797, rel=0.02)


def test_real_bead_frames_give_the_stokes_einstein_diffusivity(window, shared_data):
    window.open(shared_data / "confocal-beads" / "frames")
    window.type(window.movie.pixel_size, "123 nm")
    window.type(window.movie.frame_interval, "43 ms")
    window.type(window.fit.k_low, "1.5")
    window.type(window.fit.k_high, "4")
    window.fit.model.value = "diffusion"
    window.measure()
    assert window.view("fit").subject().settings.k_ranges(1) == [(1.5, 4.0)]
    assert window.value("Diffusivity") == pytest.approx(0.33, rel=0.15)


def test_the_real_bulk_water_video_gives_the_theoretical_diffusivity(window, shared_data):
    window.open(shared_data / "bulk-water" / "bulk-water.mov")
    window.type(window.movie.pixel_size, "2.85 px/µm")
    window.type(window.movie.frame_interval, "24 fps")
    window.type(window.part.region, "x 0-319, y 0-319")
    window.fit.model.value = "diffusion"
    window.measure()
    assert window.value("Diffusivity") == pytest.approx(0.415, rel=0.15)


def test_the_real_bacteria_table_gives_its_speed_and_needs_no_calibration(window, shared_data):
    window.open(shared_data / "bacteria-dicf" / "dicf.csv")
    assert not window.movie.pixel_size.enabled
    window.type(window.fit.k_low, "0.75")
    window.type(window.fit.k_high, "2.47")
    window.measure()
    assert window.value("Speed") == pytest.approx(20.1, rel=0.06)
    assert "needs the movie" in window.view("plane").about.text()


def test_a_folder_dropped_on_the_panel_becomes_a_table_with_its_groups(window, tmp_path, noise):
    for name in ("wt/a", "wt/b", "mutant/c"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        np.save(tmp_path / f"{name}.npy", noise(20, 32, 32))
    data = QMimeData()
    data.setUrls([QUrl.fromLocalFile(str(tmp_path))])
    how = (
        Qt.DropAction.CopyAction,
        data,
        Qt.MouseButton.LeftButton,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(window.sidebar, QDragEnterEvent(QPointF(9, 9).toPoint(), *how))
    QApplication.sendEvent(window.sidebar, QDropEvent(QPointF(9, 9), *how))
    window.settle()
    assert [row["Group"] for row in window.table("samples").values()] == ["mutant", "wt", "wt"]
    assert len(window.session.ids) == 3
    assert len(window.viewer.layers) == 1


def test_the_panels_leave_room_for_the_movie_on_a_small_screen(window, cells):
    window.add(cells)
    window.view("fit")
    main = window.panel.window()
    assert main.minimumSizeHint().width() <= 1366
    assert main.minimumSizeHint().height() <= 700
    assert main.centralWidget().width() >= main.width() / 2.5
    # Qt 5 resizes docks only in its next turn.
    window.until(lambda: main.centralWidget().height() >= main.height() / 3)


def test_buttons_stay_where_they_are_when_warnings_and_progress_come(window, gated):
    def places():
        window.qtbot.wait(20)
        main = window.panel.window()
        buttons = (window.page.run, window.page.run_all, window.page.adding.files)
        return [each.native.mapTo(main, each.native.rect().topLeft()) for each in buttons]

    before = places()
    window.show(gated[0])
    window.type(window.movie.pixel_size, "wrong " * 30)
    assert window.message
    assert places() == before
    window.type(window.movie.pixel_size, "3")
    window.click(window.page.run)
    window.until(gated[1].reached.is_set)
    assert places() == before


def test_every_field_has_a_tooltip(window):
    from qtpy.QtWidgets import QAbstractSpinBox, QCheckBox, QComboBox, QLineEdit, QPushButton

    fields = [
        field
        for panel in (window.sidebar, window.results)
        for kind in (QAbstractSpinBox, QCheckBox, QComboBox, QLineEdit, QPushButton)
        for field in panel.findChildren(kind)
        if hasattr(field, "_magic_widget") or kind is QPushButton
    ]
    assert len(fields) > 60
    assert [field for field in fields if not field.toolTip()] == []
