"""`ddm.Experiment`, as a script or a notebook uses it."""

import runpy
import subprocess
import sys
import threading
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from scipy import stats

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.groups import Choices
from napari_ddm.experiment.statistics.script import comparison_script, write_comparison_script
from napari_ddm.experiment.workspace import Workspace

from designs import DOSE, hill, measured
from warned import codes

SHEET = "file,strain,diffusivity\ncalm.tif,WT,1\nflowing.tif,mutant,\n"


def of(samples):
    return ddm.Experiment(Workspace(samples))


@pytest.fixture(autouse=True)
def here(movies, monkeypatch):
    monkeypatch.chdir(movies)
    pyplot.switch_backend("agg")
    yield
    pyplot.close("all")


@pytest.fixture
def two():
    Path("sheet.csv").write_text(SHEET)
    with pytest.warns(UserWarning, match="diffusivity of sheet.csv has empty cells"):
        return ddm.Experiment.from_files("sheet.csv", model="diffusion")


def test_the_table_has_each_samples_design_and_measurement(two):
    assert repr(two) == "<Experiment of 2 samples: 2 not measured>"
    assert two.table()["status"].tolist() == ["not measured"] * 2
    table = two.measure().table()
    assert table["sample"].tolist() == list(two) == ["calm.tif", "flowing.tif"]
    assert table["group"].tolist() == ["WT", "mutant"]
    np.testing.assert_array_equal(table["diffusivity (sheet)"], [1, np.nan])
    for row in table.itertuples():
        found = two[row.sample]
        estimate = found.numbers["diffusivity"]
        shown = (estimate.value, estimate.error) if estimate.determined else (np.nan, np.nan)
        np.testing.assert_array_equal((row.diffusivity, row.diffusivity_error), shown)
        assert row.verdict == found.verdict == found.fit.verdict
    assert table.attrs["units"]["diffusivity"] == "µm²/s" and "flowing.tif" in two._repr_html_()


def test_an_interrupted_experiment_goes_on_from_its_file(two, passes):
    two.save("a.ddm.json")
    stop = threading.Event()
    with pytest.raises(ddm.Cancelled):
        two.measure(progress=lambda done, _: done > 0.5 and stop.set(), cancel=stop)
    passes.clear()
    again = ddm.Experiment.open("a.ddm.json").measure()
    assert passes == ["flowing.tif"] and str(again["calm.tif"]) == str(two["calm.tif"])
    assert ddm.Experiment.open("a.ddm.json").table().equals(again.table())


def test_a_sample_that_was_stopped_before_its_model_ranges_says_so():
    workspace = Workspace(open_samples([Path("calm.tif")], Recipe("diffusion")))
    workspace.measure(until="fit")
    experiment = ddm.Experiment(workspace)
    assert "provisional" in codes(experiment["calm.tif"])
    assert "provisional" not in codes(experiment.measure()["calm.tif"])


def test_a_cell_that_saves_can_be_run_again_but_replaces_nothing_unasked(two):
    two.save("a")
    two.measure().save("a")
    other = ddm.Experiment.from_files("calm.tif", model="diffusion")
    with pytest.raises(ddm.DDMError, match="overwrite=True"):
        other.save("a")
    assert len(ddm.Experiment.open("a.ddm.json")) == 2
    other.save("a", overwrite=True)
    assert len(ddm.Experiment.open("a.ddm.json")) == 1 and two["calm.tif"].fit.curves


def test_a_sample_that_fails_warns_and_stops_no_other():
    with pytest.warns(UserWarning, match="1 of 2 samples .* the keyword pixel_size"):
        experiment = ddm.Experiment.from_files("bare.npy", "calm.tif", model="diffusion")
    with pytest.warns(UserWarning, match="1 of 2 samples cannot be measured: bare.npy"):
        experiment.measure()
    assert experiment.table()["status"].tolist() == ["needs input", "measured"]
    with pytest.raises(ddm.DDMError, match=r"bare.npy has no current result.*pixel size"):
        experiment["bare.npy"]


def test_a_movie_that_has_changed_gives_no_old_number(two):
    assert np.isfinite(two.measure().table()["diffusivity"][0])
    Path("calm.tif").write_bytes(Path("flowing.tif").read_bytes())
    assert np.isnan(two.table()["diffusivity"][0])
    assert two.table()["status"].tolist() == ["out of date", "measured"]
    with pytest.raises(ddm.DDMError, match="movie has changed"):
        two["calm.tif"]


def test_a_comparison_has_the_means_and_holms_correction_of_welchs_tests(tmp_path):
    values = {"a": [15, 17, 16.5], "parent": [20, 22, 21], "b": [19, 23, 18, 19]}
    experiment = of(
        measured(g, v, culture=f"{g}{v}{i}", name=f"{g}{i}")
        for g in values
        for i, v in enumerate(values[g])
    )
    comparison = experiment.compare("speed", control="parent")
    table = comparison.table.set_index("condition")
    assert table["n"].to_dict() == {"parent": 3, "a": 3, "b": 4}
    assert table["mean"].to_dict() == pytest.approx({g: np.mean(v) for g, v in values.items()})
    a, b = (stats.ttest_ind(values[g], values["parent"], equal_var=False).pvalue for g in "ab")
    np.testing.assert_allclose(table["p_uncorrected"], [np.nan, a, b])
    np.testing.assert_allclose(table["p"], [np.nan, 2 * a, b])
    assert table["control"].tolist() == ["", "parent", "parent"] and comparison.ec50.empty
    assert pyplot.fignum_exists(comparison.plot().number) and "Welch" in comparison._repr_html_()
    figure, numbers = comparison.save(tmp_path / "speed.svg")
    assert "parent" in figure.read_text("utf-8") and numbers.exists()


def test_a_dose_response_has_its_ec50():
    doses = (0, 1, 3, 10, 30, 100)
    wells = [(dose, top) for dose in doses for top in (19, 20, 21)]
    experiment = of(measured("wt", hill(d, top), dose=d, culture=str(top)) for d, top in wells)
    comparison = experiment.compare(by="dose")
    (curve,) = comparison.ec50.itertuples()
    assert (
        curve.ec50 == pytest.approx(5, rel=0.01) and comparison.ec50.attrs["units"]["ec50"] == "µM"
    )
    assert comparison.table[DOSE].tolist() == [*doses]
    assert comparison.table["control"].tolist() == ["", *["0 µM"] * 5]


def test_the_panels_script_gives_its_table_also_after_a_move(tmp_path):
    cells = [(s, d, c) for s in ("wt", "mut") for d in ("none", "CCCP") for c in (1, 2, 3)]
    workspace = Workspace(
        measured(f"{s} {d}", 10 + n**1.5, strain=s, drug=d, culture=str(c))
        for n, (s, d, c) in enumerate(cells)
    )
    choices = Choices("drug", "strain", paired=False)
    with pytest.raises(ddm.DDMError, match="Save the experiment first"):
        comparison_script(workspace, "speed", choices)
    (day := tmp_path / "secret").mkdir()
    workspace.save(day / "a")
    workspace.restyle(workspace.style.led_by(["CCCP"]), "make CCCP the control")
    write_comparison_script(workspace, "speed", choices, day / "compare.py")
    workspace.close()
    assert "secret" not in (day / "compare.py").read_text("utf-8")
    found = runpy.run_path(str(day.rename(tmp_path / "moved") / "compare.py"))["comparison"].table
    expected = ddm.Experiment(workspace).compare(by=["drug", "strain"], paired=False).table
    assert found.equals(expected) and found["condition"][0] == "CCCP, wt"
    assert {*found["test"]} == {"", "Welch's t-test"}


def test_load_says_how_to_open_an_experiment(two):
    two.save("a")
    batch = Path(__file__).parent / "formats" / "batch-0.2"
    for path, count in (("a.ddm.json", 2), (batch, 2), (batch / "summary.csv", 2)):
        with pytest.raises(ddm.DDMError, match=r"ddm\.Experiment\.open\("):
            ddm.load(path)
        assert len(ddm.Experiment.open(path)) == count


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda _: ddm.Experiment(["calm.tif"]), "from_files"),
        (lambda _: ddm.Experiment.from_files("bare.npy"), "No sample can .* keyword pixel_size"),
        (lambda _: ddm.Experiment.from_files(["calm.tif", "shet.csv"]), "shet.csv does not exist"),
        (lambda _: ddm.Experiment.from_files([np.zeros((9, 9, 9))]), "to ddm.measure"),
        (lambda _: ddm.Experiment.from_files("calm.tif", model="swim"), "swimmers"),
        (lambda _: ddm.Experiment.from_files("calm.tif", model=object()), "by its name"),
        (lambda _: ddm.measure("sheet.csv"), "Experiment.from_files"),
        (lambda _: of([measured("", 1, dose=0)]).compare(by="dose", control=0), "lowest dose"),
        (lambda _: ddm.Experiment.open("a.ddm.nc"), "ddm.load"),
        (lambda _: ddm.Experiment.open("calm.tif"), r"\.ddm\.json"),
        (lambda two: two.compare(), "Measure them first"),
        (lambda two: two["calm.tif"], r"Call measure\(\) first"),
        (lambda two: two["calm"], "Choose from: calm.tif"),
        (lambda two: two.report("a.pdf"), "a.html"),
        (lambda two: ddm.save(two, "a.ddm.nc"), "its own method save"),
        (lambda _: of([measured("WT", 1)]).compare("sped"), "Choose from: speed"),
        (lambda _: of([measured("WT", 1)]).compare(control="wt"), "Choose from: WT"),
        (lambda _: of([measured("WT", 1)]).compare(by="dose"), "Choose from: group"),
    ],
)
def test_a_mistake_names_its_remedy(mistake, message, two):
    with pytest.raises(ddm.DDMError, match=message):
        mistake(two)


def test_pandas_is_not_imported_before_a_table_is_asked_for():
    code = (
        "import sys, napari_ddm as ddm; ddm.Experiment, ddm.measure; print('pandas' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "False"
