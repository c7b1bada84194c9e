import csv
from dataclasses import replace

import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.cli.results import show
from napari_ddm.export.tables import parameter_table, scan_table, write_csv, write_rows
from napari_ddm.scans.scan import Series


def read(path):
    with path.open(encoding="utf-8-sig", newline="") as stream:
        return list(csv.DictReader(stream))


def test_the_table_shows_truth_and_marks_what_was_not_measured(fit, results):
    header, *rows = parameter_table(results["fit with derived"])
    speed = dict(zip(header, rows[0], strict=True))
    assert (speed["Parameter"], speed["Unit"], speed["Truth"]) == ("Speed", "µm/s", "20")
    header, *rows = parameter_table(fit)
    assert "Truth" not in header
    values = {row[0]: row[1] for row in rows}
    assert float(values["Speed"].split(" ± ")[0]) == pytest.approx(20, rel=0.2)
    assert (values["Diffusivity"], values["Motile fraction"]) == ("not determined", "0.9 (fixed)")


def test_a_fits_csv_has_all_digits_and_no_number_for_the_undetermined(fit, tmp_path):
    write_csv(fit, tmp_path / "fit.csv")
    rows = {row["parameter"]: row for row in read(tmp_path / "fit.csv")}
    assert float(rows["speed"]["value"]) == fit.parameters["speed"].value
    assert float(rows["speed"]["error"]) == fit.parameters["speed"].error
    blank = rows["diffusivity"]
    assert (blank["value"], blank["error"], blank["status"]) == ("", "", "not determined")
    assert blank["note"] and rows["warning"]["note"] == fit.warnings[-1]
    assert (rows["motile_fraction"]["value"], rows["motile_fraction"]["status"]) == ("0.9", "fixed")


def test_a_dicfs_csv_loads_again(dicf, tmp_path):
    write_csv(dicf, tmp_path / "g.csv")
    again = ddm.load(tmp_path / "g.csv")
    for name in ("k", "tau", "g"):
        np.testing.assert_array_equal(getattr(again, name), getattr(dicf, name))


def test_each_tile_has_its_own_row(tmp_path):
    speed = np.array([[10.0, 11, 12], [20, np.nan, 22]])
    axes = {"y": np.array([1.0, 2]), "x": np.array([5.0, 6, 7])}
    series = {"speed": Series(speed, speed / 100, "µm/s", "Speed")}
    scan = ddm.Scan("tiles", "swimmers", "cells", axes, series, [])
    write_csv(scan, tmp_path / "tiles.csv")
    rows = {(row["y (µm)"], row["x (µm)"]): row for row in read(tmp_path / "tiles.csv")}
    assert rows["1.0", "7.0"]["speed (µm/s)"] == "12.0"
    assert (rows["2.0", "6.0"]["speed (µm/s)"], rows["2.0", "6.0"]["not_determined"]) == (
        "",
        "speed",
    )
    assert scan_table(scan)[4:6] == [["2", "5", "20.00 ± 0.20"], ["2", "6", "not determined"]]


@pytest.mark.parametrize(
    ("text", "stored"),
    [
        ("=1+1.tif", "'=1+1.tif"),
        ("+IPTG.tif", "'+IPTG.tif"),
        ("-IPTG.tif", "'-IPTG.tif"),
        ("@37C", "'@37C"),
        (" =1", "' =1"),
        ("a;=1", "a;'=1"),
        ('wild-type, "old"\nstock', 'wild-type, "old"\nstock'),
    ],
)
def test_a_spreadsheet_finds_no_formula_in_text(text, stored, tmp_path):
    write_rows([["name", "number"], [text, -1.5]], tmp_path / "a.csv")
    assert read(tmp_path / "a.csv") == [{"name": stored, "number": "-1.5"}]


@pytest.mark.parametrize(("span", "shown"), [((18.0, 24.0), True), ((19.8, 20.3), False)])
def test_a_model_range_is_always_saved_and_shown_only_beyond_the_error(
    span, shown, fit, tmp_path, capsys
):
    speed = replace(fit.parameters["speed"], value=20.0, error=0.5, model_range=span)
    fit = replace(fit, parameters={"speed": speed}, derived={})
    write_csv(fit, tmp_path / "fit.csv")
    row = read(tmp_path / "fit.csv")[0]
    assert (float(row["model_low"]), float(row["model_high"])) == span
    assert row["assumptions"] == fit.assumptions != ""
    show(fit)
    assert ("18.0–24.0 µm/s" in capsys.readouterr().out) == shown
    assert ("Model range" in parameter_table(fit)[0]) == shown
