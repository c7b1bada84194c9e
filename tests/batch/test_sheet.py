import json
import re
from pathlib import Path

import numpy as np
import pytest

from napari_ddm.cli import main
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.report import write_experiment_report
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.statistics.groups import Choices, dot_plot
from napari_ddm.experiment.style import Style
from napari_ddm.experiment.workspace import Workspace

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
    experiment = Workspace()
    experiment.add(open_samples([sheet], Recipe("diffusion")))
    experiment.measure()
    plot = dot_plot(experiment.samples, "diffusivity")
    values = [float(row["diffusivity (µm²/s)"]) for row in summary().values()]
    assert values == pytest.approx([1, 2, 12, 16], rel=0.15)
    assert values == pytest.approx([point.value for point in plot.points], rel=1e-6)
    at_each_dose = np.subtract(values[2:], values[:2])
    assert [each.value for each in plot.differences] == pytest.approx(at_each_dose)
    assert plot.sentence(plot.differences[0]) in capsys.readouterr().out

    opened = Workspace.open(Path("out"))
    opened.flush()
    assert dot_plot(opened.samples, "diffusivity").caption == plot.caption
    assert [s.variables for s in opened.samples] == [s.variables for s in experiment.samples]

    assert main([*LINE.split(), "--against", "Dose", "--figure-format", "svg"]) == 0
    assert "0 analysed, 4 unchanged" in capsys.readouterr().out
    assert "Dose (µM)" in Path("out/groups-diffusivity.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--against time", "Dose"),
        ("--by strain", "strain"),
        ("--colour control=bleu", "wt=grey"),
        ("--order wt", "control, treated"),
        ("--limits 2 1", "Swap"),
        ("--reference wt", "control, treated"),
        ("--plot sped", "sped"),
    ],
)
def test_a_comparison_that_the_sheet_does_not_allow_stops_the_batch_at_once(flags, message, capsys):
    assert main([*LINE.split(), *flags.split()]) == 2
    assert message in capsys.readouterr().err and not Path("out").exists()


def test_a_batch_writes_the_panels_report_and_heeds_what_the_sheet_leaves_out(
    sheet, capsys, summary
):
    rows = (
        "beads1.tif,wt,a,",
        "beads2.tif,wt,b,bubble",
        "beads10.tif,mut,a,no",
        "beads11.tif,mut,b,",
    )
    sheet.write_text("\n".join(["file,strain,culture,exclude", *rows]))
    flags = "--json --order mut --colour mut=#123456 --plot diffusivity --limits 0 9"
    assert main([*LINE.split(), *flags.split(), "--figure-format", "svg"]) == 0
    found = json.loads(capsys.readouterr().out)["groups"]["diffusivity"]
    assert [(each["name"], each["count"]) for each in found["means"]] == [("mut", 2), ("wt", 1)]
    assert found["left_out"] == [{"name": "beads2.tif", "reason": "bubble"}]
    assert [row["left_out"] for row in summary().values()] == ["", "bubble", "", ""]
    assert "#123456" in Path("out/groups-diffusivity.svg").read_text("utf-8")

    opened = Workspace.open(Path("out/batch.ddm.json"))
    style = Style(("mut",), {"mut": "#123456"}, {"diffusivity": (0, 9)})
    write_experiment_report(opened.samples, "panel.html", Choices(style=style), name="out")

    def words(path):
        return re.sub(r"Written by[^<]*|<img[^>]*>", "", Path(path).read_text("utf-8"))

    assert words("panel.html") == words("out/batch-report.html")
    for part in ("Left out: 1 bubble (beads2.tif)", "beads11.tif", "from 3 movies", "1 left out"):
        assert part in words("panel.html")


@pytest.mark.parametrize("flags", ["", "--against dose"])
@pytest.mark.parametrize("groups", ["ctl ctl low low", "control control CCCP CCCP"])
def test_a_group_of_the_sheet_can_be_the_reference_along_a_dose(sheet, capsys, groups, flags):
    names = groups.split()
    rows = (f"beads{n}.tif,{name},{n // 10}" for n, name in zip((1, 2, 10, 11), names, strict=True))
    sheet.write_text("\n".join(["file,group,dose", *rows]))
    assert main([*LINE.split(), *flags.split(), "--json", "--reference", names[0]]) == 0
    (found,) = json.loads(capsys.readouterr().out)["groups"]["diffusivity"]["differences"]
    assert (found["group"], found["reference"]) == (names[-1], names[0])
