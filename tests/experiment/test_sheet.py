import pytest

import napari_ddm as ddm
from napari_ddm.experiment.sources.sheets.sheet import is_sheet, read_sheet

PLAIN = """file,sample,group,pixel size (µm),fps,time (min),notes
low.tif,A,sauvage é,6.5,50,1.5,"first, best"
sub/high.tif,A,sauvage é,1.4,100,1.5,
b.tif,B,+IPTG,1.4,,1200,
"""


@pytest.fixture
def path(tmp_path):
    (tmp_path / "sub").mkdir()
    for name in ("low.tif", "sub/high.tif", "b.tif"):
        (tmp_path / name).touch()
    return tmp_path / "sheet.csv"


def assert_plain(path):
    assert is_sheet(path)
    a, b = read_sheet(path)
    assert (a.name, a.group, b.group) == ("A", "sauvage é", "+IPTG")
    assert a.paths + b.paths == tuple(path.parent / n for n in ("low.tif", "sub/high.tif", "b.tif"))
    assert [*a.choices, *b.choices] == [
        pytest.approx({"pixel_size": 6.5, "frame_interval": 0.02}),
        pytest.approx({"pixel_size": 1.4, "frame_interval": 0.01}),
        pytest.approx({"pixel_size": 1.4}),
    ]
    assert (a.variables, b.variables) == ({"time (min)": 1.5}, {"time (min)": 1200})


@pytest.mark.parametrize(
    ("encoding", "newline"),
    [
        ("utf-8", "\n"),
        ("utf-8-sig", "\r\n"),
        ("cp1252", "\r\n"),
        ("mac-roman", "\r"),
        ("utf-16", "\r\n"),
    ],
)
def test_any_encoding_reads_the_same(encoding, newline, path):
    path.write_bytes(PLAIN.replace("\n", newline).encode(encoding))
    assert_plain(path)


@pytest.mark.parametrize(
    "text",
    [
        # Excel in German, with a title, a margin and rows that once had content.
        """sep=;\n;Versuch 3;;;;;\n;File;Sample;Group;Pixel size [µm];FPS;time (min);
;low.tif;A;sauvage é;6,5;50;1,5;\n;sub\\high.tif;A;sauvage é;1,4;100;1,5;
;b.tif;B;'+IPTG;1,4;;1.200;\n;;;;;;;\n""",
        # LibreOffice in French keeps the commas, and quotes the numbers.
        """File name,Name,Strain,pixel_size_nm,Frame interval (ms),time (min)
low.tif,A,sauvage é,6\u202f500,20,"1,5"\nsub/high.tif,A,sauvage é,1400,10,"1,5"
b.tif,B,+IPTG,1400,auto,1\u202f200""",
        # Typed with tabs and units, with endings that Windows hides, and a date.
        """Movie\tSample\tCondition\tPixel size\tFrame rate\ttime (min)\tdate\tobjective
low\tA \tsauvage  é\t6.5 um\t50 Hz\t1.5\t2024-03-01\t10x
\"\"\"sub/high.tif\"\"\"\tA\tsauvage é\t0.7142857 px/µm\t100 fps\t1.5\t2024-03-02\t40x
b\tB\t+IPTG\t1400 nm\tn/a\t1,200\t2024-03-02\t40x""",
    ],
)
def test_any_dialect_reads_the_same(text, path):
    path.write_text(text, "utf-8")
    assert_plain(path)


def test_paths_from_another_computer_lead_into_the_sheets_folder(path):
    path.write_text(f"file\nD:\\data\\{path.parent.name}\\sub\\high.tif\nD:\\other\\low.tif")
    found, lost = read_sheet(path)
    assert found.paths[0].exists() and found.name == "high.tif" and not lost.paths[0].exists()


def test_one_name_in_two_groups_is_two_samples_and_case_makes_no_group(path):
    path.write_text("file,sample,group\nlow.tif,1,WT\nb.tif,1,mut\nsub/high.tif,2,wt")
    assert [entry.group for entry in read_sheet(path)] == ["WT", "mut", "WT"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("file,fps\n", "no sample sheet"),
        ("file,fps\nb.tif,fast", "'fast' under 'fps' in row 2"),
        ("file,fps\nb.tif,0", "Give a number such as 100"),
        ("file,pixel size (inch)\nb.tif,1", "such as 0.65 µm"),
        ("file,pixel size\nb.tif,0,65", "more cells than there are headings"),
        ('file,fps\nb.tif,"1,000"', "thousands separator"),
        ("file,fps,interval\nb.tif,100,0.1", "that differ"),
        ("file,fps,Frame rate\nb.tif,1,1", "two columns"),
        ("file,group\n,wt", "Row 2 .* names no file"),
        ("file\nb.tif\n./b.tif", "Rows 2 and 3"),
        ("file,sample,time\nb.tif,A,1\nlow.tif,A,2", "another time"),
        ("file,Microns per pixel\nb.tif,1", "call it pixel size"),
        ("file,k min,k max\nb.tif,1,", "only one limit"),
        ("file,time\nb.tif,5 min\nlow.tif,1 h", "one unit"),
    ],
)
def test_a_mistake_is_named_with_its_row(text, message, path):
    path.write_text(text, "utf-8")
    with pytest.raises(ddm.DDMError, match=message):
        read_sheet(path)


@pytest.mark.parametrize("remark", ["", "file,beads.tif\n", "# movie: a.tif\n"])
def test_a_table_of_g_is_no_sheet(remark, path):
    path.write_text(f"{remark}k,tau,g\n1,0.1,5\n1,0.2,6\n")
    assert not is_sheet(path)
