"""Looking at a DICF and a fit."""

import numpy as np
import pytest
from qtpy.QtCore import QEvent, QPointF, Qt
from qtpy.QtGui import QMouseEvent
from qtpy.QtWidgets import QApplication

LEFT, NONE = Qt.MouseButton.LeftButton, Qt.MouseButton.NoButton


def mouse(window, view, plot, kind, x, y, held=NONE):
    window.qtbot.wait(30)  # pyqtgraph drops moves that come faster
    scene = plot.box.mapViewToScene(QPointF(float(plot.placed(x, 0)), float(plot.placed(y, 1))))
    at, port = QPointF(view.canvas.mapFromScene(scene)), view.canvas.viewport()
    button = NONE if kind == QEvent.Type.MouseMove else LEFT
    event = QMouseEvent(
        kind,
        at,
        QPointF(port.mapToGlobal(at.toPoint())),
        button,
        held,
        Qt.KeyboardModifier.NoModifier,
    )
    QApplication.sendEvent(port, event)


def test_pointing_at_a_k_picks_it_in_all_plots(window, cells):
    window.add(cells)
    view, dicf = window.view("dicf"), cells.dicfs[0]
    k = dicf.k[14]
    view.scaled.value = False
    mouse(window, view, view.map, QEvent.Type.MouseMove, k, 0.1)
    assert window.drawn(view.curves, "points")[-1][1] == pytest.approx(dicf.g[14])
    view.scaled.value = True
    for key in ("dicf", "signal", "plane"):
        assert f"2π/k = {2 * np.pi / k:.3g} µm" in window.view(key).readout.text()
    assert np.hypot(*window.drawn(window.view("plane").plot, "curves")[0]) == pytest.approx(k)
    band = min(cells.fit.value.k, key=lambda each: abs(each - k))
    assert f"{2 * np.pi / band:.3g}&nbsp;µm" in window.view("fit").key.text()


def click(window, view, plot, x, y):
    mouse(window, view, plot, QEvent.Type.MouseButtonPress, x, y, LEFT)
    mouse(window, view, plot, QEvent.Type.MouseButtonRelease, x, y)


def test_clicking_a_curve_picks_its_k_and_keeps_the_zoom(window, cells):
    window.add(cells)
    view, (curves,) = window.view("fit"), cells.fit.value.curves
    view.isf.box.setYRange(0.2, 1, padding=0)
    lag = np.argmin(abs(curves.measured[-1] - 0.5))
    click(window, view, view.isf, curves.tau[lag], curves.measured[-1, lag])
    assert (window.session.k, view.isf.box.viewRange()[1]) == (curves.k[-1], [0.2, 1])
    view, dicf = window.view("dicf"), cells.dicfs[0]
    click(window, view, view.curves, dicf.tau[2], dicf.g[-1, 2] / dicf.g[-1].max())
    assert window.session.k == dicf.k[-1]


def test_dragging_the_band_sets_the_k_range_of_the_next_fit(window, cells):
    window.add(cells)
    view, (low, high) = window.view("signal"), cells.fit.value.k_ranges[0]
    window.qtbot.wait(50)
    y = 10 ** np.mean(view.ratio.box.viewRange()[1])
    for kind, k, held in (
        (QEvent.Type.MouseMove, high, NONE),
        (QEvent.Type.MouseButtonPress, high, LEFT),
        (QEvent.Type.MouseMove, 1.1, LEFT),
        (QEvent.Type.MouseMove, 0.9, LEFT),
        (QEvent.Type.MouseButtonRelease, 0.9, NONE),
    ):
        mouse(window, view, view.ratio, kind, k, y, held)
    assert window.session.movie.k_range == pytest.approx((low, 0.9), rel=0.05)
    assert view.bands[0].getRegion() == pytest.approx(view.bands[1].getRegion())
    window.measure()
    assert window.view("fit").subject().k.max() < 0.95
    window.press(window.view("signal").automatic)
    assert window.session.movie.k_range is None


def test_the_2d_dicf_and_the_difference_movie_are_of_the_chosen_lag(window, swimmers):
    layer = window.show(swimmers)
    window.type(window.part.first, "100")
    window.type(window.part.exclude, "110")
    window.press(window.dicf.run)
    view = window.view("plane")
    view.lag.value = 2
    window.press(view.difference)
    assert view.plane.tau == pytest.approx(0.03)
    difference, frames = window.viewer.layers[-1], swimmers.frames.read(0, 600).astype(float)
    assert np.array_equal(np.asarray(difference.data[20]), frames[123] - frames[120])
    assert not np.asarray(difference.data[7]).any()
    assert difference.data_to_world((20, 5, 6)) == pytest.approx(layer.data_to_world((120, 5, 6)))
    assert difference.units == layer.units
    assert [each.name for each in window.samples] == ["cells"]


@pytest.mark.parametrize(("against", "power"), [("kτ", 1), ("k²τ", 2), ("τ", 0)])
def test_isfs_and_residuals_are_drawn_against_the_chosen_abscissa(window, cells, against, power):
    window.add(cells)
    view, (curves,) = window.view("fit"), cells.fit.value.curves
    view.against.value, view.every.value = against, True
    assert len(window.drawn(view.isf, "points")) == len(curves.k)
    x, residual = window.drawn(view.residuals, "curves")[3]
    view.every.value = False
    assert x == pytest.approx(curves.tau * curves.k[3] ** power)
    assert residual == pytest.approx(curves.measured[3] - curves.model[3])


def test_the_jackknife_plot_shows_each_estimate_against_the_k_left_out(window, cells):
    window.add(cells)
    view, result = window.view("jackknife"), cells.fit.value
    view.quantity.value = "speed_sd"
    ((k, values),) = window.drawn(view.plot, "points")
    assert k == pytest.approx(result.k)
    assert values == pytest.approx(result.parameters["speed_sd"].jackknife)


def test_plots_follow_naparis_theme(window, cells):
    window.add(cells)
    canvas = window.view("fit").canvas
    for theme, light in (("light", True), ("dark", False)):
        window.viewer.theme = theme
        assert (canvas.grab().toImage().pixelColor(1, 1).lightness() > 128) == light


def test_beads_give_their_radius_ring_by_ring_and_their_msd(window, beads, tmp_path, save_as):
    window.show(beads)
    assert "msd" not in window.scan.kind.choices
    window.page.preset.preset.value = "beads"
    window.type(window.page.preset.temperature, "20")
    window.press(window.scan.run)
    view = window.view("scan")
    view.quantity.value = "hydrodynamic_radius"
    stokes_einstein = 1.380649e-23 * 293.15 / (6 * np.pi * 1e-3 * 2e-12) * 1e6
    radii = window.drawn(view.plot, "points")[0][1]
    assert np.median(radii) == pytest.approx(stokes_einstein, rel=0.15)

    window.scan.kind.value = "msd"
    window.press(window.scan.run)
    assert window.message == ""
    tau, msd = window.drawn(view.plot, "points")[0]
    assert np.median(msd / tau) == pytest.approx(4 * 2.0, rel=0.1)
    save_as(tmp_path / "msd")
    window.export("Export this plot")
    assert "beads" in (tmp_path / "msd-numbers.csv").read_text(encoding="utf-8-sig")

    window.scan.kind.value = "sizes"
    window.press(window.scan.run)
    diameters, shares = window.drawn(view.plot, "points")[0]
    assert diameters[np.argmax(shares)] == pytest.approx(2 * stokes_einstein, rel=0.25)
    window.scan.kind.value = "moduli"
    window.press(window.scan.run)
    assert "radius" in window.message
    window.type(window.scan.radius, f"{stokes_einstein:.4f}")
    window.press(window.scan.run)
    view.quantity.value = "loss_modulus"
    omega, loss = window.drawn(view.plot, "points")[0]
    assert np.median(loss / omega) == pytest.approx(1e-3, rel=0.15)


def test_windows_and_the_time_slider_follow_each_other(window, swimmers):
    window.show(swimmers)
    window.type(window.part.first, "100")
    window.scan.kind.value, window.scan.length.value = "windows", 250
    window.press(window.scan.run)
    view = window.view("scan")
    view.quantity.value = "speed"
    times, speeds = window.drawn(view.plot, "points")[0]
    assert times == pytest.approx([1.245, 3.745])
    assert speeds == pytest.approx([20, 20], rel=0.15)
    window.viewer.dims.set_current_step(0, 500)
    assert "At 4 s" in view.readout.text()
    click(window, view, view.plot, 2.0, 10)
    assert window.viewer.dims.current_step[0] == pytest.approx(300, abs=3)


def test_tile_maps_lie_on_their_tiles_and_leave_the_undetermined_blank(window, swimmers):
    import napari_ddm as ddm

    frames = swimmers.frames.read(0, 600).copy()
    frames[:, :64, 64:] = 0
    layer = window.show(ddm.open_movie(frames, 1.4, 0.01))
    layer.translate = (0, 30, 70)
    window.scan.kind.value, window.scan.tile.value = "tiles", 64
    window.press(window.scan.run)
    window.view("scan").quantity.value = "speed"
    assert "not&nbsp;determined" in window.view("scan").key.text()
    assert np.ravel(window.drawn(window.view("scan").plot, "points")) == pytest.approx(
        [95.5 * 1.4, 31.5 * 1.4]
    )
    window.press(window.view("scan").add_map)
    speeds = window.viewer.layers[-1]
    assert np.isnan(speeds.data).tolist() == [[False, True], [False, False]]
    assert speeds.data_to_world((0, 1)) == pytest.approx(layer.data_to_world((0, 31.5, 95.5))[1:])
    assert speeds.units == layer.units[1:]


def test_sectors_are_plotted_against_their_direction(window, swimmers):
    window.show(swimmers)
    window.scan.kind.value, window.scan.sectors.value = "sectors", 2
    window.press(window.scan.run)
    window.view("scan").quantity.value = "speed"
    angles, speeds = window.drawn(window.view("scan").plot, "points")[0]
    assert angles.tolist() == [0, 90]
    assert speeds == pytest.approx([20, 20], rel=0.15)
