import openpyxl
import pytest

import napari_ddm as ddm
from napari_ddm.experiment.recipe import read_recipe
from napari_ddm.experiment.sources.sheets import spreadsheet
from napari_ddm.experiment.sources.sheets.headings import header_score
from napari_ddm.experiment.sources.sheets.sheet import is_sheet, read_sheet
from napari_ddm.experiment.workspace import Workspace


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16", "utf-16-be"])
def test_a_sheet_has_at_most_so_many_rows(tmp_path, encoding):
    path, rows = tmp_path / "s.csv", "".join(f"µ{i}.tif,wt\n" for i in range(spreadsheet.MOST_ROWS))
    path.write_text(f"file,group\n{rows}" + ",\n" * 100_000, encoding)
    assert len(spreadsheet.read_spreadsheets(path, header_score)[0].rows) == spreadsheet.MOST_ROWS
    path.write_text(f"file,group\n{rows},wt\n", encoding)
    assert is_sheet(path)
    with pytest.raises(ddm.DDMError, match="more than 20,000 rows"):
        read_sheet(path)


def test_a_sheet_has_at_most_so_many_columns_and_bytes(tmp_path):
    (path := tmp_path / "s.csv").write_text("file" + ",x" * 500 + "\na.tif\n")
    with pytest.raises(ddm.DDMError, match="more than 500 columns"):
        read_sheet(path)
    path.write_text("file,group\n" + "a.tif,wt\n" * 6_000_000)
    assert is_sheet(path)
    with pytest.raises(ddm.DDMError, match="more than 50 MB"):
        read_sheet(path)


def test_a_workbook_may_hold_long_data_beside_its_sheet_but_no_cell_far_out(tmp_path, monkeypatch):
    monkeypatch.setattr(spreadsheet, "MOST_ROWS", 30)
    book, path = openpyxl.Workbook(), tmp_path / "s.xlsx"
    book.active.append(["file", "group"])
    book.active.append(["a.tif", "wt"])
    growth = book.create_sheet("growth")
    for minute in range(100):
        growth.append([minute, 0.1])
    book.save(path)
    assert len(read_sheet(path)) == 1
    for _ in range(30):
        book.active.append([None, "wt"])
    book.save(path)
    with pytest.raises(ddm.DDMError, match="more than 30 rows"):
        read_sheet(path)
    book.active["XFD1048576"] = "stray"
    book.save(path)
    with pytest.raises(ddm.DDMError, match="row 1,048,576 and column XFD"):
        read_sheet(path)


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("s.toml", "model = " + "[" * 5000 + "]" * 5000),
        ("s.toml", "fit = " + "{a = " * 100 + "1" + "}" * 100),
        ("s.toml", "fit" + ".a" * 3000 + " = 1"),
        ("a.ddm.json", "[" * 100_000),
        ("a.ddm.json", '{"samples": ' * 100 + "1" + "}" * 100),
    ],
    ids=range(5),
)
def test_deep_nesting_is_refused(tmp_path, name, text):
    (path := tmp_path / name).write_text(text)
    with pytest.raises(ddm.DDMError, match="more than 32 deep"):
        read_recipe(path) if name == "s.toml" else Workspace.open(path)
