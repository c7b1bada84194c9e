import numpy as np
import pytest

import napari_ddm as ddm
from napari_ddm.cli import main

from plates import write_plate


def beads(well, bursts):
    """They diffuse at 8 µm²/s in the first well, 16 in the second, and half as fast each time."""
    common = {"size": 48, "frames": 250, "seed": well}
    parts = (
        ddm.simulate("diffusion", diffusivity=8 * (1 + well) / 2**b, **common)
        for b in range(bursts)
    )
    return np.concatenate([np.asarray(part.data) for part in parts])


def test_a_plate_of_bursts_is_a_time_course_and_resumes(batch, summary, tmp_path):
    write_plate(tmp_path / "p.ome.tif", ("A1", "A2"), 2, beads)
    samples = batch("p.ome.tif --out out --pixel-size 1.4")
    assert list(samples) == [f"p.ome.tif: {w}, burst {b}" for w in ("A1", "A2") for b in (0, 1)]
    found = [each["parameters"]["diffusivity"]["value"] for each in samples.values()]
    assert found == pytest.approx([8, 4, 16, 8], rel=0.2)
    row = summary()["p.ome.tif: A2, burst 1"]
    assert (row["position"], float(row["start time (min)"])) == ("A2", 5.5)
    assert "start time (min)" in (tmp_path / "out/groups.csv").read_text("utf-8-sig")
    assert all(each["reused"] for each in batch("p.ome.tif --out out --pixel-size 1.4").values())


def test_each_row_is_fitted_at_its_own_temperature(batch, movies):
    (movies / "s.csv").write_text("file,T (°C)\nbeads1.tif,20\nbeads2.tif,40\n", "utf-8")
    for sample, celsius, viscosity in zip(
        batch("movies/s.csv --out out").values(), (20, 40), (1.002, 0.653), strict=True
    ):
        product = (
            sample["derived"]["diameter"]["value"] * sample["parameters"]["diffusivity"]["value"]
        )
        assert product == pytest.approx(
            1.380649e-2 * (273.15 + celsius) / (3 * np.pi * viscosity), rel=0.005
        )


def test_pooling_what_differs_is_said_and_one_culture_counts_once(movies, capsys):
    rows = (f"beads{n}.tif,wt,0.{n},c1" for n in (1, 2))
    (movies / "s.csv").write_text("\n".join(["file,strain,OD600,culture", *rows]))
    assert main(["batch", "movies/s.csv", "--out", "out", "--model", "diffusion"]) == 0
    said = capsys.readouterr().out
    assert "differ in OD600 are pooled" in said and "n = 1 culture per" in said
