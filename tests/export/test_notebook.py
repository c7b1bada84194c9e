from dataclasses import replace

import numpy as np
import pytest
from matplotlib import pyplot

from napari_ddm.export import notebook


def test_every_result_has_a_table(result):
    assert "<table>" in notebook.html(result)


def test_a_fits_table_has_its_range_assumptions_and_warnings_as_text(fit):
    known = {"value": 20.0, "error": 0.5, "sampling_error": 0.4, "model_range": (18.0, 24.0)}
    speed = replace(fit.parameters["speed"], **known)
    page = notebook.html(replace(fit, parameters={"speed": speed}, warnings=["<b>drifts"]))
    assert "<td>20.00 ± 0.50</td><td>± 0.30</td><td>18.0–24.0</td>" in page
    assert fit.assumptions in page and "&lt;b&gt;drifts" in page


def test_a_plot_is_pyplots_to_show(dicf):
    pyplot.switch_backend("agg")
    figure = notebook.plot(dicf)
    assert pyplot.fignum_exists(figure.number) and figure.axes[0].get_xlabel() == "Lag τ (s)"
    pyplot.close(figure)


def test_xarray_gets_labelled_values_with_units(results):
    pytest.importorskip("xarray")
    dicf, fit, tiles = (results[kind] for kind in ("dicf", "fit", "tiles"))
    g = notebook.to_xarray(dicf)["g"]
    assert g.sel(k=dicf.k[3], tau=dicf.tau[5]) == dicf.g[3, 5] and g["tau"].attrs["units"] == "s"
    speed = notebook.to_xarray(fit).sel(parameter="speed")
    assert speed["value"] == fit.parameters["speed"].value and speed["determined"]
    found = notebook.to_xarray(tiles)["speed"]
    assert found.dims == ("y", "x")
    np.testing.assert_array_equal(found, tiles.parameters["speed"].value)
