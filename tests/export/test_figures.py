from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.text import Text

import napari_ddm as ddm
from napari_ddm.export.figures import figure_bytes, result_figure, write_figure
from napari_ddm.plots.dicf import dicf_map
from napari_ddm.plots.fit import isfs_and_residuals, jackknife
from napari_ddm.plots.palette import PAPER
from napari_ddm.plots.paper import paint
from napari_ddm.plots.series import scan_series
from napari_ddm.plots.sketch import ColourMap, Sketch


def texts(figure):
    return [text.get_text() for text in figure.findobj(Text)]


def painted(sketch):
    paint(axes := Figure().add_subplot(), sketch)
    return axes


@pytest.mark.filterwarnings("error")
def test_every_result_draws_within_its_page(result):
    figure = result_figure(result)
    figure.draw_without_rendering()
    drawn, (width, height) = figure.get_tightbbox(), figure.get_size_inches()
    assert figure.axes
    assert min(drawn.x0, drawn.y0, width - drawn.x1, height - drawn.y1) > -0.01


def test_threads_write_each_format_by_its_suffix(exact, tmp_path):
    starts = {"a.PNG": b"\x89PNG", "a.svg": b"<?xml", "a.pdf": b"%PDF"}
    with ThreadPoolExecutor(3) as pool:
        list(pool.map(lambda name: write_figure(exact, tmp_path / name), starts))
    assert all((tmp_path / name).read_bytes().startswith(start) for name, start in starts.items())
    with pytest.raises(ddm.DDMError, match=r"End it in \.png, \.svg, \.pdf"):
        write_figure(exact, tmp_path / "a.docx")


def test_the_isfs_drawn_are_those_of_the_closed_form(exact):
    axes = painted(isfs_and_residuals(ddm.fit(exact, "diffusion").curves, PAPER)[0])
    ks = [float(text.get_text()) for text in axes.get_legend().get_texts()]
    lines = axes.lines[: 2 * len(ks)]
    assert len(ks) > 3
    for k, points, line in zip(ks, lines[::2], lines[1::2], strict=True):
        expected = np.exp(-0.4 * k**2 * exact.tau)
        np.testing.assert_allclose(
            [points.get_ydata(), line.get_ydata()], [expected] * 2, atol=0.01
        )


def test_an_undetermined_parameter_is_marked_and_not_plotted(fit):
    assert "± error" in jackknife(fit, "speed", PAPER).keys
    assert "± error" not in jackknife(fit, "diffusivity", PAPER).keys
    shown = texts(result_figure(fit))
    assert shown[shown.index("Diffusivity") + 1] == "not determined"
    assert "Speed (µm/s)" in shown and "Diffusivity (µm²/s)" not in shown


def test_an_undetermined_point_of_a_scan_gets_a_cross(results):
    scan = results["rings"]
    series = scan.parameters["diffusivity"]
    value = np.where(np.arange(len(series.value)) == 2, np.nan, 0.4)
    axes = painted(
        scan_series(replace(scan, parameters={"D": replace(series, value=value)}), "D", PAPER)
    )
    crosses, key = (line for line in axes.lines if line.get_marker() == "X")
    assert key.get_label() == "not determined"
    assert list(crosses.get_xdata()) == [scan.axes["k"][2]]


def test_dollar_signs_in_a_name_are_not_mathematics(exact):
    figure = result_figure(replace(exact, name=r"a$\oops{$.tif"))
    assert figure_bytes(figure, "svg").startswith(b"<?xml")


def test_every_word_of_a_sketch_is_painted_as_it_is():
    words = [rf"_{n}$\oops{{$" for n in range(8)]
    sketch = Sketch(*words[:2], title=words[2], key_title=words[3], x_ticks={0.5: words[4]})
    edges = np.arange(2.0)
    sketch.colour_map = ColourMap(edges, edges, np.ones((1, 1)), words[5], (0, 1))
    sketch.add("text", [0.5], [0.5], PAPER.text, texts=[words[6]])
    sketch.add("line", edges, edges, PAPER.text, words[7])
    svg = figure_bytes(painted(sketch).figure, "svg").decode()
    assert [word for word in words if f"{word}</text>" not in svg] == []


def test_the_exported_map_has_k_along_x_as_on_the_screen(dicf):
    axes = painted(dicf_map(dicf))
    corners = axes.collections[0].get_coordinates()
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("k (rad/µm)", "Lag τ (s)")
    assert (corners[0, :-1, 0] < dicf.k).all() and (dicf.k < corners[0, 1:, 0]).all()
    assert (axes.collections[0].get_array() == dicf.g.T).all()
