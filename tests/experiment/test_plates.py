import json
import shutil
from pathlib import Path

import numpy as np
import pytest
import tifffile
import zarr

import napari_ddm as ddm
from napari_ddm.experiment.design import START
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.gathering import gather
from napari_ddm.experiment.sources.opening import open_samples
from napari_ddm.experiment.workspace import Workspace
from napari_ddm.jobs import Job
from napari_ddm.movie import contents
from napari_ddm.movie.clips import list_clips

from plates import burst_times, mark, marked, write_plate, write_positions
from warned import codes


def positions(samples):
    return [sample.factors.get("position") for sample in samples]


def starts(samples):
    return [sample.variables.get(START) for sample in samples]


@pytest.mark.parametrize("dated", [{}, {"AcquisitionDate": "2024-05-06T12:00:00"}])
def test_each_burst_of_each_well_is_a_named_and_timed_sample(dated, tmp_path):
    samples = open_samples([write_plate(tmp_path / "p.ome.tif", bursts=2, **dated)])
    wells = ("A1", "A2", "B1")
    assert [s.name for s in samples] == [
        f"p.ome.tif: {w}, burst {b}" for w in wells for b in (0, 1)
    ]
    assert list(map(mark, samples)) == [(well, burst) for well in range(3) for burst in (0, 1)]
    assert starts(samples) == [0, 5, 0.5, 5.5, 1, 6]
    assert positions(samples) == [s.group for s in samples] == np.repeat(wells, 2).tolist()


def test_the_same_well_of_two_plates_is_never_pooled_or_mistaken(tmp_path):
    plates = [write_plate(tmp_path / f"{name}.ome.tif", ("A1", "A2"), 2) for name in ("wt", "mut")]
    for guess in (False, True):
        assert (
            len({entry.group for entry in gather(plates, Recipe(), Job(), print, guess=guess)}) == 4
        )
    with pytest.raises(ddm.DDMError, match='which is its plate in a column "file"'):
        sheet(tmp_path, "plate,well,strain\n1,A1,wt\n", *plates)


def test_what_the_settings_choose_is_measured_as_it_is_and_under_the_files_name(tmp_path):
    recipe = Recipe(opening={"axes": {"image": 1}}, selection={"frames": [20, 40]})
    (sample,) = open_samples([write_plate(tmp_path / "A1.ome.tif", bursts=2)], recipe)
    assert (sample.name, mark(sample)) == ("A1.ome.tif", (1, 1))
    assert open_samples([tmp_path])[0].name == "A1.ome.tif: A1, burst 0"


def test_a_file_is_opened_once_for_all_its_samples(tmp_path, monkeypatch):
    opened, read = [], contents.open_path
    monkeypatch.setattr(contents, "open_path", lambda path: opened.append(path) or read(path))
    assert len(open_samples([write_plate(tmp_path / "p.ome.tif", bursts=4)])) == 12
    assert len(opened) == 1


def test_images_of_one_name_are_its_bursts(tmp_path):
    samples = open_samples([write_plate(tmp_path / "p.ome.tif", ("A1", "A2", "A1", "A2"))])
    labels = [sample.name.removeprefix("p.ome.tif: ") for sample in samples]
    assert labels == ["A1, burst 0", "A2, burst 0", "A1, burst 1", "A2, burst 1"]


def test_no_setting_moves_a_sample_to_another_well_and_all_survives_saving(tmp_path):
    experiment = Workspace()
    added = experiment.add(open_samples([write_plate(tmp_path / "p.ome.tif", bursts=2)]))
    experiment.edit_inputs([s.id for s in added], opening={"axes": {"image": 0, "channel": 0}})
    experiment.edit(added[0].id, factors={"culture": "c1", "drug": "CCCP"})
    assert experiment.samples[3].full_recipe.opening == {"axes": {"channel": 0}}
    experiment.save(tmp_path / "e")
    again = Workspace.open(tmp_path / "e.ddm.json").samples
    assert list(map(mark, again)) == list(map(mark, added)) and starts(again) == starts(added)
    assert (again[0].culture, again[0].factors["drug"], again[3].inputs[0].place) == (
        "c1",
        "CCCP",
        ("image", "burst"),
    )


@pytest.mark.parametrize("master", [None, "run.companion.ome", "run_0.ome.tif"])
@pytest.mark.parametrize("axes", [{}, {"image": 0}])
def test_each_file_of_a_run_is_its_own_position(master, axes, tmp_path):
    files = write_positions(tmp_path, ("wt", "cheY", "fliC"), master)
    samples = open_samples([tmp_path], Recipe(opening={"axes": axes}))
    assert positions(samples) == ["wt", "cheY", "fliC"]
    assert list(map(mark, samples)) == [(0, 0), (1, 0), (2, 0)]
    assert ddm.open_movie(files[2]).frames.read(0, 1).max() == 200
    assert ddm.open_movie(files[2], axes={"image": "cheY"}).frames.read(0, 1).max() == 100


def test_a_companion_file_stands_for_all_and_a_missing_file_spoils_only_its_own(tmp_path):
    write_positions(tmp_path, ("wt", "cheY", "fliC"), "run.companion.ome")[1].unlink()
    first, lost, last = open_samples([tmp_path / "run.companion.ome"])
    assert (mark(first), mark(last)) == ((0, 0), (2, 0))
    assert "cheY" in lost.name and "run_1.ome.tif is missing" in lost.problem


@pytest.mark.parametrize("suffix", ["ome.zarr", "ome.tiff"])
def test_a_plate_from_pymmcore_pluss_own_writer(suffix, tmp_path):
    useq, adapters = map(pytest.importorskip, ("useq", "mm_test_adapters"))
    pytest.importorskip("ome_writers")
    from pymmcore_plus import CMMCorePlus

    # The first core becomes the one that other tests share.
    _shared, core, told = CMMCorePlus.instance(), CMMCorePlus(), []
    core.loadSystemConfiguration(str(Path(adapters.device_adapter_path(), "MMConfig_demo.cfg")))
    core.unloadDevice("XY")  # the demo stage takes seconds to move, and under Wine for ever
    core.setROI(0, 0, 16, 16)
    core.setExposure(20)
    core.mda.events.frameReady.connect(lambda pixels, _, about: told.append(about))
    plate = useq.WellPlatePlan(
        plate="24-well", a1_center_xy=(0, 0), selected_wells=((0, 1), (0, 2))
    )
    asked = {"interval": 0.005, "loops": 30}
    plan = useq.MDASequence(time_plan=asked, stage_positions=plate, axis_order="ptc")
    core.mda.run(plan, output=str(tmp_path / f"run.{suffix}"))
    core.unloadAllDevices()
    samples = open_samples([tmp_path])
    assert positions(samples) == ["A1", "B3"] and all(sample.started for sample in samples)
    times = np.reshape([about["runner_time_ms"] / 1000 for about in told], (2, 30))
    for sample, own in zip(samples, times, strict=True):
        # On a busy computer the demo camera keeps no clock, and then none must be stated.
        interval = sample.inputs[0].calibration[1]
        assert interval is None or np.diff(own).min() <= interval <= np.diff(own).max()


def ome_image(group, pixels, scale, **more):
    axes = [{"name": "t", "type": "time", "unit": "second"}]
    axes += [{"name": name, "type": "space", "unit": "micrometer"} for name in "yx"]
    level = {"path": "0", "coordinateTransformations": [{"type": "scale", "scale": scale}]}
    group.attrs.update({"multiscales": [{"axes": axes, "datasets": [level]}], **more})
    group.create_array("0", data=pixels + 1)


def test_a_zarr_plate_has_its_wells_fields_and_bursts(tmp_path):
    root = zarr.open_group(tmp_path / "plate.zarr", mode="w", zarr_format=2)
    root.attrs["plate"] = {"wells": [{"path": "B/2"}, {"path": "B/10"}]}
    frames = [{"delta_t": t, "storage_index": [i]} for i, t in enumerate(burst_times(2))]
    for well, fields in (("B/10", "0"), ("B/2", "01")):
        root.create_group(well).attrs["well"] = {"images": [{"path": each} for each in fields]}
        for each in fields:
            more = {"ome_writers": {"frame_metadata": frames}} if well == "B/10" else {}
            ome_image(root.create_group(f"{well}/{each}"), marked(0, 2), [0.005, 2, 2], **more)
    samples = open_samples([tmp_path])
    labels = [sample.name.removeprefix("plate.zarr: ") for sample in samples]
    assert labels == ["B2 field 0", "B2 field 1", "B10, burst 0", "B10, burst 1"]
    planned, timed = (samples[i].inputs[0].open() for i in (0, 3))
    assert (planned.frame_interval, codes(planned)) == (0.005, ["interval-unconfirmed"])
    assert timed.frame_interval == pytest.approx(0.01) and codes(timed) == ["timestamps-believed"]


def test_a_scale_of_one_in_zarr_is_no_calibration(tmp_path):
    ome_image(zarr.open_group(tmp_path / "m.zarr", mode="w"), marked(0), [1, 1, 1])
    movie = ddm.open_movie(tmp_path / "m.zarr")
    assert (movie.frame_interval, codes(movie)) == (None, ["pixel-size-doubtful"])


@pytest.mark.parametrize(
    ("form", "names"),
    [
        ("WellA{w:02}_ChannelBF_Seq{i:04}", ["WellA01", "WellA02", "WellA03"]),
        ("plate_B{w}_{i:04}", ["B1", "B2", "B3"]),
        ("{i:04}_field{w}", ["field1", "field2", "field3"]),
        ("run_fov_{w}_t{t}", ["1", "2", "3"]),
        ("img_t{w}_{t:03}", ["t1", "t2", "t3"]),
        ("img_t{w}_f{t:03}", ["t1", "t2", "t3"]),
        ("wt_{w}min_{i:03}", ["1min", "2min", "3min"]),
        ("m_t{t:03}_xy{w}", ["xy1", "xy2", "xy3"]),
        ("r01c01f{w:02}p01_{i}", ["r01c01f01p01", "r01c01f02p01", "r01c01f03p01"]),
    ],
)
def test_a_well_or_field_in_the_names_of_frames_is_a_sample(form, names, tmp_path):
    for i in range(36):
        name = form.format(w=1 + i // 12, i=i, t=i % 12)
        tifffile.imwrite(tmp_path / f"{name}.tif", marked(i // 12)[0])
    samples = open_samples([tmp_path])
    assert positions(samples) == names and list(map(mark, samples)) == [(0, 0), (1, 0), (2, 0)]


def test_a_nameless_number_beside_a_counter_is_pointed_out(tmp_path):
    for i in range(36):
        tifffile.imwrite(tmp_path / f"img_{i // 12}_{i:04}.tif", marked(0)[0])
    assert codes(ddm.open_movie(tmp_path)) == ["places-joined"]


def test_separate_movies_are_timed_by_their_metadata_on_one_clock(tmp_path):
    dates = {"b": "2024:05:06 23:50:00", "a": "2024:05:07 00:20:30", "c": "2024:05:06 23:45:00"}
    for name, date in dates.items():
        tifffile.imwrite(tmp_path / f"{name}.tif", marked(0), datetime=date)
    tifffile.imwrite(tmp_path / "undated.tif", marked(0))
    assert starts(open_samples([tmp_path])) == [35.5, 5, 0, None]
    experiment = Workspace()
    for count, name in enumerate(dates):
        (added,) = experiment.add(open_samples([tmp_path / f"{name}.tif"]))
        assert added.name == f"{name}.tif"
        assert starts(experiment.samples) == ([0, 30.5, -5][: count + 1] if count else [None])


@pytest.mark.parametrize(
    ("pattern", "labels", "date"),
    [
        ("*.ome.tif", ["Pos0", "Pos1"], "2018-10-03T20:54:4"),
        ("*.nd2", [""], "2025-03-27T23:22"),
        ("12_bit*", [""], "2022-12-2"),
        ("*.czi", [""], "20"),
        ("*.cine", [""], "20"),
        ("*.seq", [""], "20"),
        ("beam.cihx", [""], "20"),
    ],
)
def test_real_files_name_their_positions_and_their_date(shared_data, pattern, labels, date):
    (path,) = (shared_data / "formats").glob(pattern)
    clips = list_clips(path, {})
    assert [clip.label for clip in clips] == labels
    assert str(np.datetime64(int(clips[0].started), "s")).startswith(date)


def sheet(folder, text, *others):
    (folder / "s.csv").write_text(text, "utf-8")
    notes = []
    return open_samples([folder / "s.csv", *others], note=notes.append), " ".join(notes)


@pytest.mark.parametrize(
    "text",
    [
        "file,well,strain\np.ome.tif,B1,mut\np.ome.tif,A1,wt\n",
        "file,Image,strain\np.ome.tif,b01,mut\n,A01,wt\n",
        "file,position,strain\np,2,mut\np,0,wt\n",
        "file,row,column,strain\np,B,1,mut\np,A,1,wt\n",
        "well,strain\nB1,mut\nA1,wt\n",
    ],
)
def test_a_sheet_names_the_well_within_a_file(text, tmp_path):
    path = write_plate(tmp_path / "p.ome.tif", bursts=2)
    samples, notes = sheet(tmp_path, text, *[path] * ("file" not in text))
    assert [(s.group, *mark(s)) for s in samples] == [
        (group, well, burst) for group, well in (("mut", 2), ("wt", 0)) for burst in (0, 1)
    ]
    assert starts(samples) == [1, 6, 0, 5] and samples[1].name == "p.ome.tif: B1, burst 1"
    assert "not in the sheet: p.ome.tif: A2." in notes
    assert all(sample.variables.keys() <= {START, "column"} for sample in samples)


def test_a_sheet_finds_a_well_among_the_files_of_a_folder_and_a_burst_by_number(tmp_path):
    (tmp_path / "run").mkdir()
    write_positions(tmp_path / "run", ("A1-Site_0", "A1-Site_1", "A2-Site_0"))
    write_plate(tmp_path / "p.ome.tif", bursts=3)
    text = "file,well,site,burst\nrun,A1,1,\nrun,A2,0,\np.ome.tif,A2,,2\n"
    assert list(map(mark, sheet(tmp_path, text)[0])) == [(1, 0), (2, 0), (1, 2)]


def test_a_well_beside_a_file_of_one_movie_is_only_its_label(tmp_path):
    tifffile.imwrite(tmp_path / "a.tif", marked(0))
    tifffile.imwrite(tmp_path / "b.tif", marked(1))
    samples, _ = sheet(tmp_path, "file,well,position\na.tif,C3,5\nb.tif,C4,10\n")
    assert positions(samples) == ["C3", "C4"] and samples[1].variables == {"position": 10}


def test_two_magnifications_of_a_plate_are_paired_by_well(tmp_path):
    for name in ("low", "high"):
        write_plate(tmp_path / f"{name}.ome.tif")
    samples, _ = sheet(tmp_path, "file,sample,objective\nlow,plate,4x\nhigh,plate,10x\n")
    assert [sample.name for sample in samples] == ["plate: A1", "plate: A2", "plate: B1"]
    assert [each.name for each in samples[2].inputs] == ["low.ome.tif: B1", "high.ome.tif: B1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,well\np.ome.tif,C7", "no well C7.* row 2.* A1, A2, B1"),
        ("file,position\np.ome.tif,3", "no position 3"),
        ("file,well\np.ome.tif,A1\np.ome.tif,A01", "count it twice"),
        ("file,well\np.ome.tif,A1\np.ome.tif,", "count it twice"),
        ("well,strain\nA1,wt", "needs its file"),
    ],
)
def test_a_place_that_a_sheet_gets_wrong_is_named(text, message, tmp_path):
    write_plate(tmp_path / "p.ome.tif")
    with pytest.raises(ddm.DDMError, match=message):
        sheet(tmp_path, text)


def test_a_position_that_may_have_been_counted_from_1_is_spelled_out(tmp_path):
    write_plate(tmp_path / "p.ome.tif")
    assert "position 1 of the sheet is taken as “A2”" in sheet(tmp_path, "file,position\np,1")[1]


def test_what_looks_like_a_movie_is_never_passed_over(tmp_path):
    for name in ("a.oir", "b.mpg", "notes.docx", "log.xyz", *(f"f{n}.b16" for n in range(9))):
        (tmp_path / name).write_bytes(b"0")
    with (tmp_path / "big.xyz").open("wb") as file:
        file.truncate(20_000_000)
    samples = open_samples([tmp_path])
    assert sorted(sample.name for sample in samples) == ["a.oir", "b.mpg", "big.xyz", "f0.b16"]
    assert all("Export it as TIFF" in sample.problem for sample in samples)


def test_a_file_that_grows_or_is_renamed_keeps_its_samples(tmp_path):
    experiment, path = Workspace(), write_plate(tmp_path / "p.ome.tif", ["A1"])
    experiment.renew(open_samples([path]))
    first, _ = experiment.renew(open_samples([write_plate(path, ["A1"], bursts=2)]))
    experiment.edit(first, group="typed")
    assert experiment.renew(open_samples([write_plate(path, ["A1"], bursts=3)]))[0] == first
    whole = path.read_bytes()
    path.write_bytes(whole[:100])  # a file that can't be read for now takes no sample with it
    experiment.renew(open_samples([path]))
    path.write_bytes(whole)
    experiment.renew(open_samples([path]))
    identity = experiment[first].inputs[0].stamp.identity
    experiment.renew(open_samples([shutil.move(path, tmp_path / "q.ome.tif")]))
    assert [sample.name for sample in experiment.samples] == [
        f"q.ome.tif: burst {n}" for n in range(3)
    ]
    assert (experiment[first].group, experiment[first].inputs[0].stamp.identity) == (
        "typed",
        identity,
    )


def test_micro_managers_separate_images_are_dated_by_their_own_tags(tmp_path):
    for run, minute in (("a", 10), ("b", 25)):
        (tmp_path / run).mkdir()
        for i in range(9):
            tags = {
                "ElapsedTime-ms": 4000 + 10 * i,
                "ReceivedTime": f"2024-05-06 12:{minute}:00.000 +0200",
            }
            path = tmp_path / run / f"img_channel000_position000_time{i:09}_z000.tif"
            tifffile.imwrite(path, marked(0)[0], imagej=True, metadata={"Info": json.dumps(tags)})
    assert starts(open_samples([tmp_path])) == [0, 15]
