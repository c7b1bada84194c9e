from pathlib import Path

import numpy as np
import pytest
import tifffile

import napari_ddm as ddm
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.experiment.sources.finding import expand, file_stem, find_entries
from napari_ddm.experiment.sources.guessing import with_groups


@pytest.fixture
def tree(tmp_path):
    stacks = [f"day1/movie{n}.tif" for n in range(1, 11)] + ["day2/movie1.tif", "out/old.tif"]
    stacks += ["day2/b_MMStack.ome.tif", "day2/b_MMStack_1.ome.tif", "day2/._movie1.tif"]
    frames = [f"day2/frames [a]/img{n}.tif" for n in range(12)]
    for name in stacks + frames:
        (tmp_path / name).parent.mkdir(exist_ok=True, parents=True)
        shape = (5, 8, 8) if name in stacks else (8, 8)
        tifffile.imwrite(tmp_path / name, np.zeros(shape, "u1"))
    for name in ("day2/notes.csv", "day2/snapshot.png", "day2/Thumbs.db"):
        (tmp_path / name).touch()
    return tmp_path


def test_a_search_tells_folders_of_movies_from_folders_of_frames(tree):
    assert [sample.name for sample in find_entries([tree], skip=tree / "out")] == [
        "day1/movie1.tif",
        *(f"movie{n}.tif" for n in range(2, 11)),
        "b_MMStack.ome.tif",
        "frames [a]",
        "day2/movie1.tif",
    ]


def test_a_movie_counts_once_and_not_beside_its_group(tree):
    one, two, three = (tree / f"day1/movie{n}.tif" for n in (1, 2, 3))
    samples = find_entries([one, one, two, three], [[three, two]])
    assert [(sample.name, sample.paths) for sample in samples] == [
        ("movie1.tif", (one,)),
        ("movie3.tif + movie2.tif", (three, two)),
    ]


def test_each_folder_can_be_a_sample(tree):
    samples = find_entries([tree], by_folder=True, skip=tree / "out")
    assert [(sample.name, len(sample.paths)) for sample in samples] == [("day1", 10), ("day2", 3)]


def test_patterns_are_expanded_as_a_shell_would(tree):
    assert [p.name for p in expand([f"{tree}/day1/movie1*"])] == ["movie1.tif", "movie10.tif"]
    assert len(expand([f"{tree}/day2/frames [a]/img?.tif"])) == 10
    with pytest.raises(ddm.DDMError, match="No file matches"):
        expand([f"{tree}/*.nd2"])


def test_an_empty_folder_is_a_mistake(tmp_path):
    with pytest.raises(ddm.DDMError, match="No movies were found"):
        find_entries([tmp_path])


def test_a_results_name_is_short_and_valid_on_windows(tmp_path):
    assert file_stem([tmp_path / "a.ome.tif", tmp_path / "12h<30.ddm.nc"]) == "a+12h_30"
    assert len(file_stem([tmp_path / f"{'é' * 100}.tif"] * 5).encode()) < 200


def test_each_position_of_micro_manager_is_a_sample(tmp_path):
    for name in ("Pos0", "Pos0_1", "Pos1"):
        tifffile.imwrite(tmp_path / f"a_MMStack_{name}.ome.tif", np.zeros((5, 8, 8), "u1"))
    names = [entry.name for entry in find_entries([tmp_path])]
    assert names == ["a_MMStack_Pos0.ome.tif", "a_MMStack_Pos1.ome.tif"]


@pytest.mark.parametrize(
    ("files", "groups"),
    [
        ("wt_1 wt_2 mut-rep1 mut-rep2", "wt wt mut mut"),
        ("wt/a1 wt/a2 mut/a1 mut/a2", "wt wt mut mut"),
        ("wt/first wt/second mut/third", "wt wt mut"),
        ("mon/wt1 mon/cheY1 tue/wt1 tue/cheY1", "wt cheY wt cheY"),
        ("RP437_1 RP437_2 HCB1_1", "RP437 RP437 HCB1"),
        ("a_1/a_1_MMStack_Pos0 a_2/a_2_MMStack_Pos0 b_1/b_1_MMStack_Pos0", "a a b"),
        ("wt_1/movie wt_2/movie mut_1/movie", "wt wt mut"),
        ("wt/20240506_001 wt/20240507_001 mut/20240506_001", "wt wt mut"),
        ("ctrl/wt_1 ctrl/wt_2 drug/wt_1 drug/mut_1", "ctrl wt ctrl wt drug wt drug mut"),
        ("wt_pH5_1 wt_pH5_2 wt_pH7_1", "wt_pH5 wt_pH5 wt_pH7"),
        ("wt_001 wt_002 mut_003 mut_004", "wt wt mut mut"),
        ("wt_pH5 wt_pH6 mut_pH5 mut_pH6", ""),
        ("wt_0 wt_10 wt_50 mut_0 mut_10 mut_50", ""),
        ("wt_25 wt_26 mut_25 mut_26", ""),
        ("wt_t0 wt_t1 mut_t0 mut_t1", ""),
        ("CCCP_0.1 CCCP_0.2 azide_0.1 azide_0.2", ""),
        ("wt mut1 mut2", ""),
        ("mut1_rep1 mut1_rep2 mut2_rep1 wt1_rep1", "mut1 mut1 mut2 wt1"),
        ("motA1/rep1 motA1/rep2 motA2/rep1", "motA1 motA1 motA2"),
        ("motA-_1 motA-_2 motA_1", "motA- motA- motA"),
        ("wt_1 wt_2 mut_3 mut_4", "wt wt mut mut"),
        ("wt_CCCP0 wt_CCCP1 mut_CCCP0 mut_CCCP1", ""),
        ("A1 A2 B1 B2", ""),
        ("wt/glucose wt/glycerol mut/glucose mut/glycerol", ""),
        ("movie1 movie2 movie3", ""),
        ("red green blue", ""),
    ],
)
def test_groups_are_guessed_only_where_names_or_folders_show_them(files, groups):
    entries = [Entry(name, (Path("/data", f"{name}.tif"),)) for name in files.split()]
    assert " ".join(entry.group for entry in with_groups(entries)).strip() == groups
