import pytest

from napari_ddm import DDMError
from napari_ddm.gui.widgets.parsing import read_indices, read_interval, read_number


@pytest.mark.parametrize("text", ["0.04", "0,04", " 4e-2 s", "40 ms", "25 fps", "25Hz"])
def test_a_frame_interval_is_read_in_any_usual_form(text):
    assert read_interval(text) == pytest.approx(0.04)


@pytest.mark.parametrize("text", ["0", "-1", "fast", "nan", "inf", "fps", "0 fps", "1,000 fps"])
def test_a_doubtful_frame_interval_is_refused(text):
    with pytest.raises(DDMError, match="frame interval"):
        read_interval(text)


def test_a_blank_field_is_no_number():
    assert read_number("x", " ") is None
    assert read_interval("") is None


def test_ranges_of_frames_include_both_ends():
    assert read_indices("x", "3, 10 - 12;20") == [3, 10, 11, 12, 20]


@pytest.mark.parametrize("text", ["5-3", "1.5", "-2", "a", "1-999999999"])
def test_a_bad_list_of_frames_is_refused(text):
    with pytest.raises(DDMError, match="whole numbers"):
        read_indices("x", text)
