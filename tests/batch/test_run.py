import errno
import gc
import json
import os
import shutil
import subprocess
import sys
import weakref
from contextlib import suppress
from pathlib import Path

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.batch import summary as summaries
from napari_ddm.cli import main
from napari_ddm.experiment import measuring
from napari_ddm.experiment.stored_result import ScanPlan
from napari_ddm.experiment.workspace import Workspace

STALL_ON_THE_THIRD = """
import sys
from napari_ddm.experiment import measuring
from napari_ddm.cli import main

compute = measuring.compute_dicf

def stall(movie, *arguments, **options):
    if movie.name == "beads10.tif":
        print("stalled", flush=True)
        sys.stdin.read()
    return compute(movie, *arguments, **options)

measuring.compute_dicf = stall
main("batch movies --out out --model diffusion".split())
"""
D = "diffusivity (µm²/s)"


@pytest.fixture
def computed(monkeypatch):
    """The names of the movies whose DICF has been computed."""
    names = []

    def compute(movie, *arguments, **options):
        names.append(movie.name)
        return ddm.compute_dicf(movie, *arguments, **options)

    monkeypatch.setattr(measuring, "compute_dicf", compute)
    return names


def saved():
    return {path: path.read_bytes() for path in Path("out/results").glob("*.ddm.nc")}


def test_bad_movies_do_not_stop_the_rest(batch, movies, truth, summary):
    (movies / "=broken.tif").write_bytes(b"II*\0 and no more")
    np.save(movies / "bare.npy", np.zeros((30, 16, 16)))
    assert batch("movies gone.tif --out out", code=1)["bare.npy"]["status"] == "failed"
    rows = summary()
    assert list(rows) == ["'=broken.tif", "bare.npy", *truth, "gone.tif"]
    assert "--pixel-size" in rows["bare.npy"]["messages"]
    assert [rows[name]["status"] for name in ("'=broken.tif", "gone.tif")] == ["failed"] * 2
    for name, diffusivity in truth.items():
        fit = ddm.load(Path("out", rows[name]["result"]))
        assert float(rows[name][D]) == fit.parameters["diffusivity"].value
        assert float(rows[name][D]) == pytest.approx(diffusivity, rel=0.15)
    assert Path("out/summary.png").read_bytes().startswith(b"\x89PNG")


def test_an_unforeseen_error_fails_one_sample_only(batch, monkeypatch):
    def compute(movie, *arguments, **options):
        if movie.name == "beads1.tif":
            raise RuntimeError("the decoder gave up")
        return ddm.compute_dicf(movie, *arguments, **options)

    monkeypatch.setattr(measuring, "compute_dicf", compute)
    samples = batch(code=1)
    assert [sample["status"] for sample in samples.values()] == ["failed", "done", "done", "done"]
    assert "the decoder gave up" in samples["beads1.tif"]["error"]


def test_a_rerun_does_only_what_is_missing_or_changed(batch, movies, truth, computed, summary):
    first = batch()
    assert computed == list(truth)
    before = saved()
    computed.clear()
    assert all(sample["reused"] for sample in batch("movies --out out --threads 1").values())
    assert not computed and saved() == before

    (movies / "beads1.tif").write_bytes((movies / "beads11.tif").read_bytes())
    Path(first["beads2.tif"]["result"]).unlink()
    Path(first["beads10.tif"]["result"]).write_bytes(b"damaged")
    for file in Path("out/batch-results").glob("beads11*"):
        file.write_bytes(b"damaged")
    again = batch()
    assert computed == ["beads1.tif", "beads11.tif"]
    for name in ("beads2.tif", "beads10.tif"):
        assert again[name]["reused"] and saved()[Path(again[name]["result"])] in before.values()
    assert float(summary()["beads1.tif"][D]) == pytest.approx(4, rel=0.15)
    earlier = Path(first["beads1.tif"]["result"])
    assert earlier.read_bytes() == before[earlier]


def test_a_new_fit_or_calibration_reuses_the_dicf_and_new_pixels_do_not(batch, computed):
    def diffusivity(flags):
        (sample,) = batch(f"movies/beads2.tif --out out {flags}").values()
        assert not sample["reused"]
        return sample["parameters"]["diffusivity"]["value"]

    Path("s.toml").write_text("[fit]\nk_range = [0.8, 1.5]")
    first = diffusivity("")
    assert diffusivity("--settings s.toml") != first and len(computed) == 1
    assert diffusivity("--pixel-size 2.8") == pytest.approx(4 * first, rel=1e-3)
    assert len(computed) == 1
    diffusivity("--window hann")
    diffusivity("--frames 0 300")
    assert len(computed) == 3 and len(saved()) == 5


def test_a_batch_is_an_experiment_that_the_panel_can_carry_on(batch, computed, truth):
    first = batch()
    experiment = Workspace.open(Path("out/batch.ddm.json"))
    assert [sample.name for sample in experiment.samples] == list(truth)
    assert all(not sample.lacks and sample.inputs[0].has_movie for sample in experiment.samples)
    one, two, *_ = experiment.samples
    experiment.scan(one.id, ScanPlan("rings", one.inputs[0].id))
    experiment.edit_inputs(two.id, pixel_size=2.8)
    experiment.measure()
    assert "being edited in another window" in batch(code=2)
    experiment.close()
    assert all(Path(sample["result"]).exists() for sample in first.values())
    computed.clear()
    again = batch()
    assert [sample["reused"] for sample in again.values()] == [True, False, True, True]
    assert again["beads2.tif"]["parameters"] == first["beads2.tif"]["parameters"]
    assert not computed and Workspace.open(Path("out/batch.ddm.json")).samples[0].scans


def test_a_run_of_other_movies_keeps_the_earlier_ones(batch, computed, summary):
    batch("movies/beads1.tif --out out")
    batch("movies/beads2.tif --out out")
    assert list(summary()) == ["beads2.tif"]
    assert batch("movies/beads1.tif --out out")["beads1.tif"]["reused"] and len(computed) == 2


def test_looking_at_the_folder_leaves_it_as_it_is(batch, truth):
    batch()
    before = {path: path.read_bytes() for path in Path("out").rglob("*.*")}
    copy = Workspace.open(Path("out"))
    copy.delete_results(copy.samples[0].id)
    copy.flush()
    assert copy.is_untitled and copy.samples[1].fit.value.model == "diffusion"
    assert {path: path.read_bytes() for path in Path("out").rglob("*.*")} == before


def test_saved_dicfs_resume_too(batch, movies):
    ddm.save(ddm.compute_dicf(ddm.open_movie(movies / "beads1.tif")), "a.ddm.nc")
    assert [batch("a.ddm.nc --out out")["a.ddm.nc"]["reused"] for _ in "12"] == [False, True]


def test_results_of_another_version_are_measured_again(batch, computed):
    batch("movies/beads1.tif --out out")
    file = Path("out/batch.ddm.json")
    file.write_text(file.read_text().replace(f'"version": "{ddm.__version__}"', '"version": "0"'))
    assert not batch("movies/beads1.tif --out out")["beads1.tif"]["reused"] and len(computed) == 2


def test_a_damaged_experiment_is_replaced_only_on_request(batch):
    batch("movies/beads1.tif --out out")
    Path("out/batch.ddm.json").write_text("{")
    assert "--overwrite" in batch("movies/beads1.tif --out out", code=2)
    assert batch("movies/beads1.tif --out out --overwrite")["beads1.tif"]["status"] == "done"


def test_a_batch_carries_on_in_the_folder_of_an_earlier_release(batch):
    old = shutil.copytree(Path(__file__).parents[1] / "experiment/formats/batch-0.2", "out")
    before = saved()
    assert batch(f"movies/beads1.tif --out {old}")["beads1.tif"]["status"] == "done"
    assert before.items() < saved().items()


def test_a_summary_of_version_0_3_is_kept_while_its_movies_are_away(batch, summary):
    shutil.copytree(Path(__file__).parents[1] / "experiment/formats/batch-0.3", "out")
    batch("movies/beads1.tif --out out")
    assert (list(summary()), list(summary("out/earlier"))) == (["beads1.tif"], ["a.tif", "b.tif"])


def test_a_batch_holds_no_finished_dicf_in_memory(batch, monkeypatch):
    dicfs, alive = [], []

    def compute(*arguments, **options):
        gc.collect()
        alive.append(sum(each() is not None for each in dicfs))
        dicfs.append(weakref.ref((dicf := ddm.compute_dicf(*arguments, **options)).g))
        return dicf

    monkeypatch.setattr(measuring, "compute_dicf", compute)
    batch()
    assert max(alive) <= 1 and len(alive) == 4


def test_a_group_is_fitted_jointly_and_gets_a_report(batch):
    line = "--group movies/beads1.tif movies/beads2.tif --fps 100 50 --out out --reports"
    sample = batch(line)["beads1.tif + beads2.tif"]
    # At half the frame rate, the second movie's D = 2 is the first one's 1.
    assert sample["parameters"]["diffusivity"]["value"] == pytest.approx(1, rel=0.15)
    assert len(ddm.load(sample["result"]).dicfs) == 2
    assert Path(sample["result"].replace(".ddm.nc", ".html")).exists()


def test_the_summary_marks_what_is_not_determined(movies, summary, capsys, monkeypatch):
    pages = []
    monkeypatch.setattr(summaries.figures, "save_figure", lambda page, *_, **__: pages.append(page))
    line = "batch movies --out out --model diffusion --bound diffusivity=1.5:9"
    assert main(line.split()) == 0
    assert "not determined" in capsys.readouterr().out.splitlines()[1]
    row = summary()["beads1.tif"]
    assert (row[D], row["not_determined"]) == ("", "diffusivity") and "bound" in row["messages"]
    (crosses,) = (line for line in pages[0].axes[0].lines if line.get_label() == "not determined")
    assert list(crosses.get_ydata()) == [1]


def test_a_killed_batch_loses_no_finished_result(batch, computed, truth, summary):
    command = [sys.executable, "-c", STALL_ON_THE_THIRD]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child:
        assert child.stdout.readline().strip() == b"stalled"
        child.kill()
    finished = saved()
    batch()
    # The movie that the batch died on comes last, in case it was the cause.
    assert computed == ["beads11.tif", "beads10.tif"]
    assert len(finished) == 2 and finished.items() < saved().items()
    assert [float(row[D]) for row in summary().values()] == pytest.approx([1, 2, 3, 4], rel=0.15)


def test_a_full_disk_stops_the_batch_and_loses_no_finished_result(batch, computed, monkeypatch):
    def fill_up(descriptor):
        if len(saved()) == 2:
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as disk:
        disk.setattr(os, "fsync", fill_up)
        assert "the disk is full" in batch(code=2)
    assert len(list(Path("out/results").iterdir())) == 2
    assert [sample["reused"] for sample in batch().values()] == [True, True, False, False]


def test_a_cancelled_batch_summarises_what_it_finished(batch, summary, monkeypatch):
    def cancel_the_second(movie, *arguments, cancel, **options):
        if saved():
            cancel.set()
        return ddm.compute_dicf(movie, *arguments, cancel=cancel, **options)

    monkeypatch.setattr(measuring, "compute_dicf", cancel_the_second)
    assert "Cancelled" in batch(code=130)
    assert [row["status"] for row in summary().values()] == ["done", *["not run"] * 3]


def test_a_summary_that_no_batch_wrote_is_kept(batch, computed):
    Path("summary.csv").write_text("precious")
    for _ in range(2):
        assert "--overwrite" in batch("movies --out .", code=2)
    assert Path("summary.csv").read_text() == "precious" and not computed


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("movies --out out --fix speed=1", "parameter 'speed'"),
        ("s.toml movies --out out", "after --settings"),
        ("--out out", "No movies were found"),
        ("movies", "required: --out"),
    ],
)
def test_a_mistake_for_all_samples_stops_the_batch_at_once(line, message, batch):
    assert message in batch(line, code=2)
    assert not Path("out").exists()


@pytest.mark.parametrize(
    "recorded",
    [
        "../other.ddm.nc",
        "ABSOLUTE",
        r"..\other.ddm.nc",
        r"C:\other.ddm.nc",
        "link",
        "linked folder",
    ],
)
def test_a_result_outside_the_experiments_folder_is_missing(recorded, batch):
    line = "movies/beads1.tif --out out"
    first = batch(line)["beads1.tif"]
    other, file = Path("other.ddm.nc").resolve(), Path("out/batch.ddm.json")
    dicf = ddm.load(first["result"]).dicfs[0]
    ddm.save(ddm.fit(dicf, "diffusion", k_range=(0.8, 1.5), ranges=False), other)
    content = json.loads(file.read_text())
    (own,) = content["samples"][0]["fit"]["files"]
    try:
        if recorded == "link":
            Path("out", own).unlink()
            Path("out", recorded := own).symlink_to(other)
        elif recorded == "linked folder":
            Path("out/linked").symlink_to(other.parent, target_is_directory=True)
            recorded = "linked/other.ddm.nc"
    except OSError:
        pytest.skip("this user may not make links")
    content["samples"][0]["fit"]["files"] = [recorded.replace("ABSOLUTE", str(other))]
    file.write_text(json.dumps(content))
    opened = Workspace.open(file)
    assert opened.samples[0].standing == "file lost"
    with pytest.raises(ddm.DDMError, match="missing or damaged"):
        opened.save(Path("copy"))
    opened.close()
    again = batch(line)["beads1.tif"]
    assert not again["reused"] and again["parameters"] == first["parameters"]
    copies = (each for each in Path().glob("**/*results/*.nc") if not each.is_symlink())
    assert other.read_bytes() not in map(Path.read_bytes, copies)


def test_the_folder_of_results_may_be_a_link_to_another_drive(batch):
    batch("movies/beads1.tif --out out")
    drive = Path("out/batch-results").rename("drive").resolve()
    with suppress(OSError):
        Path("out/batch-results").symlink_to(drive, target_is_directory=True)
    if not Path("out/batch-results").is_symlink():  # Wine fails silently
        pytest.skip("this user may not make links")
    assert batch("movies/beads1.tif --out out")["beads1.tif"]["reused"]
