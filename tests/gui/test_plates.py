import numpy as np
import pytest

from plates import write_plate


@pytest.fixture
def plate(tmp_path):
    return write_plate(tmp_path / "p.ome.tif", bursts=2)


def shown(window):
    (layer,) = [each for each in window.viewer.layers if each.visible]
    return layer.name, np.unique(np.asarray(layer.data)).tolist()


@pytest.mark.parametrize("onto", ["the panel", "the canvas"])
def test_a_plate_becomes_its_samples_and_each_shows_its_own_frames(window, plate, onto):
    if onto == "the panel":
        window.open(plate)
    else:
        window.viewer.open(plate, plugin="napari-ddm")
        window.settle()
    window.type(window.movie.pixel_size, "1.4")
    rows = window.table("samples")
    assert [row["start time (min)"] for row in rows.values()] == ["0", "5", "0.5", "5.5", "1", "6"]
    assert {(row["Calibration"], row["State"]) for row in rows.values()} == {
        ("1.4 µm, 100 fps", "not measured")
    }
    window.select("p.ome.tif: B1, burst 1")
    assert shown(window) == ("p.ome.tif: B1, burst 1", [201])
    window.viewer.layers.selection.active = window.viewer.layers[0]
    window.settle()
    assert len(window.samples) == 6


def test_a_sheets_words_are_columns_and_what_it_leaves_open_is_said(window, plate, answer):
    plate.with_name("s.csv").write_text("well,strain,drug\nA1,wt,none\nA2,,CCCP\n")
    window.open(plate, plate.with_name("s.csv"))
    assert "merged" in window.message and "B1" in window.message
    row = window.table("samples")["p.ome.tif: A2, burst 0"]
    assert (row["Group"], row["position"], row["drug"]) == ("wt CCCP", "A2", "CCCP")
    answer("ask_text", "Culture")
    window.edit("Add a text column")
    table = window.view("samples").table
    table.item(0, list(table.headings).index("culture")).setText("c1")
    assert [sample.culture for sample in window.samples] == ["c1"] * 4

    window.select("p.ome.tif: A2, burst 0")
    table.item(2, list(table.headings).index("drug")).setText("azide")
    assert window.samples[2].group == "wt azide"


@pytest.mark.parametrize("start", ["well", "file,well"])
def test_a_sheet_that_comes_after_its_plate_describes_the_samples_that_are_there(
    window, plate, start
):
    window.open(plate)
    window.type(window.movie.pixel_size, "1.4")
    before, file = [each.id for each in window.samples], "p.ome.tif," * ("file" in start)
    plate.with_name("s.csv").write_text(
        f"{start},strain\n{file}A1,wt\n{file}A2,mut\n{file}B1,mut\n"
    )
    window.open(plate.with_name("s.csv"))
    assert [each.id for each in window.samples] == before
    assert [each.group for each in window.samples] == ["wt"] * 2 + ["mut"] * 4
    assert {each.inputs[0].pixel_size for each in window.samples} == {1.4}
