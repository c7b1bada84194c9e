"""A number that is old, provisional or of a replaced movie says so wherever it goes."""

import shutil
from dataclasses import replace
from pathlib import Path

import pytest

import napari_ddm as ddm
from napari_ddm.experiment.publishing import copy_text, export, methods_text
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.groups import dot_plot
from napari_ddm.experiment.statistics.table import table_text, write_table
from napari_ddm.experiment.workspace import Workspace


@pytest.fixture
def old(tmp_path):
    folder = shutil.copytree(Path(__file__).parent / "formats/experiment-1", tmp_path / "old")
    experiment = Workspace.open(folder / "beads.ddm.json")
    yield experiment
    experiment.close()


def test_a_result_of_an_older_version_says_so_until_it_is_measured_again(old, tmp_path):
    sample = old.samples[0]
    version = sample.fit.version
    assert version != ddm.__version__ and "Measure it again" in sample.problem
    export(sample, sample.fit, tmp_path / "copy.ddm.nc")
    assert ddm.load(tmp_path / "copy.ddm.nc").version == version
    for text in (sample.problem, table_text([sample]), methods_text(sample, sample.fit)):
        assert version in text
    assert ddm.__version__ not in methods_text(sample, sample.fit)
    old.measure(sample.id)
    assert old[sample.id].fit.version == ddm.__version__ and not old[sample.id].problem
    assert not any(stored.remark for stored in old[sample.id].results[1:])
    old.undo()
    assert old[sample.id].fit is sample.fit


def test_a_comparison_of_two_versions_says_so(old, experiment):
    experiment.measure(experiment.samples[0].id)
    new = replace(experiment.samples[0], group="mut")
    cautions = dot_plot([old.samples[0], new], "diffusivity").cautions
    assert any("Different versions" in each for each in cautions)


def test_whatever_leaves_before_the_ranges_are_fitted_is_provisional(experiment, tmp_path):
    calm = experiment.samples[0].id
    for until in ("fit", "ranges"):
        experiment.measure(calm, until=until)
        sample = experiment[calm]
        export(sample, sample.fit, report := tmp_path / f"{until}.html")
        export(sample, sample.fit, table := tmp_path / f"{until}.csv")
        texts = [copy_text(sample, sample.fit), table_text([sample])]
        texts += [report.read_text("utf-8"), table.read_text("utf-8")]
        texts.append(dot_plot([sample], "diffusivity").caption)
        assert ["provisional" in text.lower() for text in texts] == [until == "fit"] * 5


def test_a_provisional_file_says_so_and_can_be_finished(experiment, tmp_path):
    experiment.measure(calm := experiment.samples[0].id, until="fit")
    experiment.save(tmp_path / "a")
    (file,) = experiment[calm].fit.files
    assert ddm.load(file).warnings[0].code == "provisional"
    (again,) = experiment.add(open_samples([file]))
    assert again.is_provisional
    experiment.measure(again.id)
    assert "provisional" not in table_text([experiment[again.id]])


def test_an_overwritten_movies_result_is_not_exported(experiment, movies, tmp_path):
    experiment.measure(experiment.samples[0].id)
    sample = experiment.samples[0]
    shutil.copy(movies / "flowing.tif", movies / "calm.tif")
    with pytest.raises(ddm.DDMError, match="movie has changed"):
        export(sample, sample.fit, tmp_path / "fit.csv")
    write_table([sample], tmp_path / "table.csv")
    for text in (table_text([sample]), (tmp_path / "table.csv").read_text("utf-8")):
        assert "out of date" in text and "diffusivity" not in text
