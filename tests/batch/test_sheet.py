from pathlib import Path

import numpy as np
import pytest

from napari_ddm.cli import main
from napari_ddm.experiment.experiment import Experiment
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.groups import dot_plot

# At twice the pixel size, the last two diffuse four times as fast.
SHEET = """File;Group;Pixel size (µm);Dose (µM)
beads1.tif;control;;0,5
beads2.tif;control;;1
beads10.tif;treated;2,8;0,5
beads11.tif;treated;2,8;1
"""
LINE = "batch movies/sheet.csv --out out --model diffusion"


@pytest.fixture(autouse=True)
def sheet(movies, tmp_path, monkeypatch):
    monkeypatch.setenv("NAPARI_DDM_HOME", str(tmp_path / "home"))
    (movies / "sheet.csv").write_text(SHEET, "cp1252")
    return movies / "sheet.csv"


def test_a_sheet_gives_the_numbers_of_the_panels_experiment(sheet, capsys, summary):
    assert main(LINE.split()) == 0
    experiment = Experiment()
    experiment.add(open_samples([sheet], Recipe("diffusion")))
    experiment.measure()
    plot = dot_plot(experiment.samples, "diffusivity")
    values = [float(row["diffusivity (µm²/s)"]) for row in summary().values()]
    assert values == pytest.approx([1, 2, 12, 16], rel=0.15)
    assert values == pytest.approx([point.value for point in plot.points], rel=1e-6)
    assert plot.differences[0].value == pytest.approx(np.mean(values[2:]) - np.mean(values[:2]))
    assert plot.sentence(plot.differences[0]) in capsys.readouterr().out

    opened = Experiment.open(Path("out"))
    opened.flush()
    assert dot_plot(opened.samples, "diffusivity").caption == plot.caption
    assert [s.variables for s in opened.samples] == [s.variables for s in experiment.samples]

    assert main([*LINE.split(), "--against", "Dose", "--figure-format", "svg"]) == 0
    assert "0 analysed, 4 unchanged" in capsys.readouterr().out
    assert "Dose (µM)" in Path("out/groups-diffusivity.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [("--against time", "Dose"), ("--reference wt", "control, treated"), ("--plot sped", "sped")],
)
def test_a_comparison_that_the_sheet_does_not_allow_stops_the_batch_at_once(flags, message, capsys):
    assert main([*LINE.split(), *flags.split()]) == 2
    assert message in capsys.readouterr().err and not Path("out").exists()
