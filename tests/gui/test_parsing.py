import pytest

from napari_ddm import DDMError
from napari_ddm.gui.widgets import parsing
from napari_ddm.gui.widgets.parsing import read_indices
from napari_ddm.movie.settings import MOVIE_SETTINGS
from napari_ddm.text.units import read_quantity

read_pixel_size, read_interval = (
    MOVIE_SETTINGS[name].read for name in ("pixel_size", "frame_interval")
)


@pytest.mark.parametrize("text", ["0.04", "0,04", " 4e-2 s", "40 ms", "25 fps", "25Hz", "40000 us"])
def test_a_frame_interval_is_read_in_any_usual_form(text):
    assert read_interval(text) == pytest.approx(0.04)


@pytest.mark.parametrize("text", ["0", "-1", "fast", "nan", "inf", "fps", "0 fps", "1,000 fps"])
def test_a_doubtful_frame_interval_is_refused(text):
    with pytest.raises(DDMError, match="frame interval"):
        read_interval(text)


def test_a_blank_field_is_no_number():
    assert read_quantity("x", " ") is None
    assert read_interval("") is None


def test_ranges_of_frames_include_both_ends():
    assert read_indices("x", "3, 10 - 12;20") == [3, 10, 11, 12, 20]


@pytest.mark.parametrize("text", ["5-3", "1.5", "-2", "a", "1-999999999"])
def test_a_bad_list_of_frames_is_refused(text):
    with pytest.raises(DDMError, match="whole numbers"):
        read_indices("x", text)


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("0.35", 0.35),
        ("0,35 µm", 0.35),
        ("350 nm", 0.35),
        ("0.35 um/px", 0.35),
        ("2.85 px/µm", 1 / 2.85),
        ("2.85 pixels per micron", 1 / 2.85),
        ("2850 px/mm", 1 / 2.85),
    ],
)
def test_a_pixel_size_is_read_in_the_units_that_microscopes_give(text, size):
    assert read_pixel_size(text) == pytest.approx(size)


def test_lists_and_regions_read_back_as_they_are_shown():
    indices, region = [3, 10, 11, 12, 40], (10, 74, 20, 128)
    assert parsing.indices_text(indices) == "3, 10-12, 40"
    assert parsing.read_region(parsing.region_text(region)) == region
    assert [read_quantity("x", text, signed=True) for text in ("-5", "0", "2,5", "")] == [
        -5,
        0,
        2.5,
        None,
    ]
