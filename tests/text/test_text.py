import pytest

import napari_ddm as ddm
from napari_ddm.text.delimited import read_delimited
from napari_ddm.text.phrases import listing, with_error, with_interval
from napari_ddm.text.units import read_quantity


@pytest.mark.parametrize(
    ("text", "unit", "value"),
    [
        ("500 us", "s", 5e-4),
        ("500µs", "s/frame", 5e-4),
        ("2 msec/frame", "s/frame", 0.002),
        ("50 frames per second", "s/frame", 0.02),
        ("50 1/s", "s/frame", 0.02),
        ("20 ms", "fps", 50),
        ("1,5 min", "s", 90),
        ("0.08 mm", "µm", 80),
        ("4 pixels per micron", "µm/pixel", 0.25),
        ("650 nm/px", "µm/pixel", 0.65),
        ("0.002 nm⁻¹", "rad/µm", 2),
        ("2 1/µm", "rad/µm", 2),
        ("37 °C", "°C", 37),
        ("1.2 mPa·s", "mPa s", 1.2),
    ],
)
def test_a_quantity_is_converted_to_its_unit(text, unit, value):
    assert read_quantity("x", text, unit) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "unit"),
    [
        ("5 µm", "s"),
        ("100 fps", "s"),
        ("2 px/µm", "µm"),
        ("0.2 um/pixle", "µm/pixel"),
        ("2 µm", "rad/µm"),
        ("310 K", "°C"),
        ("3 s", ""),
        ("0 fps", "s/frame"),
        ("1,000", "s"),
    ],
)
def test_a_unit_of_something_else_is_refused(text, unit):
    with pytest.raises(ddm.DDMError, match="The thing"):
        read_quantity("The thing", text, unit)


def cells(tmp_path, data):
    (tmp_path / "a.csv").write_bytes(data)
    found = read_delimited(tmp_path / "a.csv", ",;", lambda rows: len(rows[-1].cells))
    return [row.cells for row in found.rows]


def test_a_quoted_cell_may_span_lines_but_a_stray_quote_does_not(tmp_path):
    assert cells(tmp_path, b'a;"b\r\n(s)"\r\n1;2\r\n') == [["a", "b\n(s)"], ["1", "2"]]
    assert cells(tmp_path, b'"title\na;b\n1;2\n') == [["title"], ["a", "b"], ["1", "2"]]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
def test_unicode_is_recognised_with_or_without_its_mark(tmp_path, encoding):
    assert cells(tmp_path, "τ,µ\n1,2\n3,4".encode(encoding)) == [["τ", "µ"], ["1", "2"], ["3", "4"]]


def test_values_keep_two_digits_of_their_uncertainty():
    assert with_error(20.214, 0.4371) == "20.21 ± 0.44"
    assert with_error(1234.5, 99.7) == "1230 ± 100"
    assert with_interval(20.214, 19.777, 20.651) == ("20.21", "19.78 to 20.65")
    assert with_interval(20.214, float("nan"), float("nan")) == ("20.21", "")


def test_a_listing_joins_the_last_with_and():
    assert [listing("abc"[:n]) for n in range(4)] == ["", "a", "a and b", "a, b and c"]
