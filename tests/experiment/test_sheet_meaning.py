import datetime

import openpyxl
import pytest

import napari_ddm as ddm
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.experiment.sources.opening import recipe_of_entry
from napari_ddm.experiment.sources.sheets.sheet import is_sheet, read_sheet


@pytest.fixture
def read(tmp_path):
    """Reads a header and rows that lack their first cell, the file. Its notes are `read.notes`."""

    def read(text, encoding="utf-8"):
        header, *rows = text.split("\n")
        lines = [f"file,{header}", *(f"m{n}.tif,{row}" for n, row in enumerate(rows))]
        (tmp_path / "s.csv").write_text("\n".join(lines), encoding)
        notes = []
        entries = read_sheet(tmp_path / "s.csv", notes.append)
        read.notes = " ".join(notes)
        return entries

    return read


def groups(entries):
    return [entry.group for entry in entries]


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("strain,drug\nWT,none\nWT,CCCP\nmut,none", ["WT none", "WT CCCP", "mut none"]),
        ("group,medium\nWT,LB\nWT,M9\nwt,lb", ["WT LB", "WT M9", "WT LB"]),
        ("group,strain\ncontrol,RP437\ncontrol,RP437\ntest,HCB1", ["control", "control", "test"]),
        ("strain,drug,inducer\nWT,yes,no\nWT,no,yes", ["WT drug yes", "WT drug no"]),
        ("strain,Date recorded,Replicate ID\nWT,6 May,R1\nWT,7 May,R2", ["WT", "WT"]),
        ("strain,replicate,notes,when\nWT,a,fine,10:30\nWT,b,dense,11:00", ["WT", "WT"]),
    ],
)
def test_every_condition_is_part_of_the_group(read, text, wanted):
    assert groups(read(text)) == wanted and not read.notes


@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [("dilution", "1:10", "1:20"), ("experiment", "control", "CCCP"), ("status", "live", "dead")],
)
def test_a_column_of_unknown_meaning_divides_the_groups_and_is_named(read, heading, one, other):
    assert groups(read(f"strain,{heading}\n168,{one}\n168,{other}")) == [
        f"168 {one}",
        f"168 {other}",
    ]
    assert heading in read.notes


@pytest.mark.parametrize("text", ["pixel size\n1.4\n", "strain\nWT\nWT\n\nmut\n", "sample\nA\n"])
def test_other_cells_that_may_have_been_merged_are_pointed_out(read, text):
    read(text)
    assert "If they were merged" in read.notes


def test_words_are_factors_and_the_culture_is_one_of_them(read):
    (entry,) = read("Strain,Biological replicate,operator,OD\nWT,2,AB,0.4")
    assert entry.factors == {"Strain": "WT", "culture": "2", "operator": "AB"}
    assert entry.variables == {"OD": 0.4}


@pytest.mark.parametrize("mark", ['"', '""""', "〃", "ditto", '-"-', "same", "''", ""])
def test_ditto_marks_and_merged_cells_repeat_the_cell_above(read, mark):
    entries = read(f"strain,drug\nWT,none\n{mark},CCCP\nmut,none\n{mark},CCCP")
    assert groups(entries) == ["WT none", "WT CCCP", "mut none", "mut CCCP"]
    assert ("merged" in read.notes) == (mark in ("''", ""))


@pytest.mark.parametrize(
    ("cells", "wanted", "note"),
    [
        ("none||CCCP|", ["none", "none", "CCCP", "CCCP"], "taken as merged"),
        ("CCCP||CCCP|", ["CCCP", "", "CCCP", ""], ""),
        ("|CCCP||", ["", "CCCP", "", ""], ""),
        ("CCCP||azide|", ["CCCP", "", "azide", ""], "stay empty"),
    ],
)
def test_an_empty_cell_is_filled_only_where_it_cannot_mean_none(read, cells, wanted, note):
    assert groups(read("treatment\n" + cells.replace("|", "\n"))) == wanted
    assert note in read.notes and bool(read.notes) == bool(note)


@pytest.mark.parametrize(
    ("heading", "one", "other"),
    [
        ("date", "2024-05-06", "2024-05-07"),
        ("day", "1", "2"),
        ("replicate", "a", "b"),
        ("culture", "1", "2"),
    ],
)
def test_sample_numbers_may_begin_anew(read, heading, one, other):
    entries = read(f"{heading},sample,strain\n{one},1,WT\n{one},2,WT\n{other},1,WT\n{other},2,WT")
    assert [entry.name for entry in entries] == [f"{n} ({c})" for c in (one, other) for n in "12"]
    assert groups(entries) == ["WT"] * 4


def test_rows_are_fitted_together_in_silence_only_as_two_magnifications(read):
    assert len(read("sample,pixel size\nA,1\nA,6")) == 1 and not read.notes
    assert len(read("sample\nA\nA")) == 1 and "Rows 2 and 3" in read.notes


@pytest.mark.parametrize(
    "text",
    [
        "file,strain,n\na.tif,WT,1\nb.tif,mut,2\nTotal,,3\n",
        "strain,file,n\nWT,a.tif,1\nMean:,,1\nstrain,file,n\nmut,b.tif,2\n",
        "```\n| file | strain |\n|---|:--:|\n| a.tif | WT |\n| b.tif | mut |\n```\n",
        "strain,file\nWT,a.tif\nmut,b.tif\nTotal,2\nTotal: 2 movies,\n",
        "#,file,strain\n1,a.tif,WT\n2,b.tif,mut\n",
    ],
)
def test_totals_rules_and_repeated_headers_are_no_movies(text, tmp_path):
    (tmp_path / "s.csv").write_text(text)
    assert is_sheet(tmp_path / "s.csv")
    assert [(e.name, e.group) for e in read_sheet(tmp_path / "s.csv")] == [
        ("a.tif", "WT"),
        ("b.tif", "mut"),
    ]


@pytest.mark.parametrize(
    ("heading", "cell", "value"),
    [
        ("time (min)", "2 h", 120),
        ("time_h", "90 min", 1.5),
        ("time (min)", "01:30:00", 90),
        ("age [h]", "2 days", 48),
        ("dose (µM)", "2 mM", 2000),
        ("dose (uM)", "500nM", 0.5),
        ("CCCP in µM", "2 µM", 2),
        ("drug (µg/mL)", "0.1 mg/ml", 100),
        ("height (µm)", "1 mm", 1000),
        ("Ficoll (%)", "5%", 5),
    ],
)
def test_a_cells_unit_is_converted_to_its_headings(read, heading, cell, value):
    assert [e.variables for e in read(f"{heading}\n1\n{cell}")] == [{heading: 1}, {heading: value}]


def test_a_word_among_numbers_is_pointed_out(read):
    assert groups(read("dose\n1\n#DIV/0!\n5")) == ["1", "#DIV/0!", "5"]
    assert "'#DIV/0!' under dose" in read.notes


def test_a_unit_that_cannot_be_converted_is_refused(read):
    with pytest.raises(ddm.DDMError, match=r"'5 mg/mL' .* row 3 .* give it in µM"):
        read("dose (µM)\n1\n5 mg/mL")


@pytest.mark.parametrize(
    ("heading", "cell", "setting", "value"),
    [
        ("temperature (°C)", "40", "temperature", 40),
        ("Temp", "37 °C", "temperature", 37),
        ("Temp (ºC)", "37", "temperature", 37),
        ("T (K)", "310.15", "temperature", 37),
        ("temperature_C", "30", "temperature", 30),
        ("viscosity (mPa·s)", "2.5", "viscosity", 2.5),
        ("viscosity (Pa s)", "0.002", "viscosity", 2),
        ("Viscosity [cP]", "3", "viscosity", 3),
        ("solvent", "Ethanol", "solvent", "ethanol"),
        ("probe radius (nm)", "500", "probe_radius", 0.5),
        ("exposure (ms)", "5", "exposure", 0.005),
        ("exposure (min)", "5", "exposure", None),
    ],
)
def test_a_column_that_bears_on_the_result_is_used(read, heading, cell, setting, value):
    (entry,) = read(f"{heading}\n{cell}")
    assert getattr(recipe_of_entry(entry, Recipe()).fit, setting) == pytest.approx(value)
    assert not read.notes


@pytest.mark.parametrize(
    "text", ["temperature\nRT", "growth temp\n37", "solvent\nPBS", "exposure\n5"]
)
def test_such_a_column_that_cannot_be_used_is_named(read, text):
    assert not read(text)[0].settings and text.split("\n")[0] in read.notes


def test_an_impossible_condition_names_its_row(read):
    with pytest.raises(ddm.DDMError, match=r"row 3 of s\.csv.*temperature"):
        recipe_of_entry(read("temperature\n20\n310")[1], Recipe())


@pytest.mark.parametrize(
    ("encoding", "names"),
    [
        ("cp932", ["野生型", "変異株"]),
        ("gbk", ["对照组", "实验组"]),
        ("cp950", ["野生型", "突變株"]),
        ("cp949", ["대조군", "실험군"]),
        ("cp1251", ["контроль", "опыт"]),
        ("cp1252", ["témoin", "größer"]),
    ],
)
def test_windows_code_pages_are_read_and_named(read, encoding, names):
    assert groups(read("\n".join(["group", *names]), encoding)) == names and "UTF-8" in read.notes


def test_a_workbook_is_read_with_its_merged_cells_dates_and_further_sheets(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["What the wells held"])
    first, second = book.create_sheet("Monday"), book.create_sheet("Tuesday")
    for row in (
        [None, "Motility"],
        [],
        [None, "file", "drug", "pixel size (µm)", "date", "time (h)"],
        [None, "a.tif", "CCCP", 1.234, datetime.date(2024, 5, 6), datetime.timedelta(minutes=90)],
        [None, "b.tif", None, 0.65, datetime.date(2024, 5, 6), 2],
        [None, "Total", None, None, None, "=SUM(F4:F5)"],
    ):
        first.append(row)
    first.merge_cells("B1:F1")
    first.merge_cells("C4:C5")
    second.append(["file", "drug"])
    second.append(["c.tif", "azide"])
    book.save(path := tmp_path / "s.xlsx")
    a, b, c = read_sheet(path)
    assert is_sheet(path) and [e.factors["drug"] for e in (a, b, c)] == ["CCCP", "CCCP", "azide"]
    assert (a.choices[0], a.variables) == ({"pixel_size": 1.234}, {"time (h)": 1.5})
    assert b.factors["date"] == "2024-05-06" and groups([a, b, c]) == ["CCCP", "CCCP", "azide"]
    path.write_bytes(path.read_bytes()[:900])
    with pytest.raises(ddm.DDMError, match=r"s\.xlsx is damaged"):
        read_sheet(path)
