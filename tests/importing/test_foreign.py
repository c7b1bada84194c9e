import pickle
from pathlib import Path

import numpy as np
import pytest
import xarray as xr
from scipy.io import savemat

import napari_ddm as ddm
from napari_ddm.export.netcdf import is_result_file
from napari_ddm.importing.questions import IncompleteFileError

from warned import warned

FILES = Path(__file__).parent / "files"
K = np.pi / 0.25 * np.arange(16) / 16
TAU = np.array([1, 2, 3, 5, 8, 13, 21]) / 40
G = 1 + np.outer(K, TAU)


def assert_holds(dicf, k=K[1:], tau=TAU, g=G[1:]):
    for found, wanted in ((dicf.k, k), (dicf.tau, tau), (dicf.g, g)):
        np.testing.assert_allclose(found, wanted, rtol=1e-6)


def asked(path, **answers):
    with pytest.raises(IncompleteFileError) as error:
        ddm.load(path, **answers)
    assert all(name in str(error.value) for name in error.value.missing)
    return set(error.value.missing)


@pytest.fixture(scope="module")
def fastddm_rings():
    with np.load(FILES / "expected.npz") as saved:
        filled = (saved["k"] > 0) & np.isfinite(saved["g"][:, 0])
        assert 5 < filled.sum() < len(filled) - 1
        return saved["k"][filled], saved["tau"], saved["g"][filled]


def test_file_written_by_fastddm_loads_with_equal_g(fastddm_rings):
    dicf = ddm.load(FILES / "calibrated.aa.ddm")
    assert_holds(dicf, *fastddm_rings)
    assert np.array_equal(dicf.g, fastddm_rings[2]) and not dicf.warnings
    # The frames were independent noise, so g is already at the images' own power.
    assert np.mean(dicf.power / dicf.g.mean(axis=1)) == pytest.approx(1, abs=0.05)


def test_uncalibrated_fastddm_file_asks_for_its_calibration(fastddm_rings, tmp_path):
    assert asked(FILES / "raw.aa.ddm") == {"pixel_size", "frame_interval"}
    dicf = ddm.load(FILES / "raw.aa.ddm", pixel_size="0.25", frame_interval=0.025)
    assert_holds(dicf, *fastddm_rings)
    assert dicf.source["options"] == {"pixel_size": 0.25, "frame_interval": 0.025}


def test_calibration_is_not_applied_twice(fastddm_rings):
    dicf = ddm.load(FILES / "calibrated.aa.ddm", pixel_size=0.25, frame_interval=0.025)
    assert_holds(dicf, *fastddm_rings)
    assert warned(dicf, "answers-unused")


@pytest.mark.parametrize("name", ["calibrated.aa.ddm", "version-7.3.mat"])
def test_truncated_files_are_refused(name, tmp_path):
    whole = (FILES / name).read_bytes()
    for size in (0, 3, 40, 700, len(whole) - 8):
        (tmp_path / name).write_bytes(whole[:size])
        with pytest.raises(ddm.DDMError, match=name):
            ddm.load(tmp_path / name)


def test_matlab_7_3_file_with_k_per_nm(fastddm_rings):
    dicf = ddm.load(FILES / "version-7.3.mat")
    assert_holds(dicf, *fastddm_rings)
    assert "1/nm" in warned(dicf, "k-unit-guessed")


@pytest.mark.parametrize(
    "variables",
    [
        {"q": K, "tau": TAU, "g": G},
        {"qs": K[:, None] * 1e6, "dt": TAU, "DDM": G.T, "MatrixFit": 2 * G, "A": K + 1},
        {"out": {"q_vec": K, "lag_ms": 1e3 * TAU, "Dqt": G}, "note": "beads"},
        {"k": K[::-1], "lags": np.rint(40 * TAU), "times": TAU, "data": G[::-1]},
    ],
)
def test_matlab_variables_are_found_by_name_and_shape(variables, tmp_path):
    savemat(tmp_path / "a.mat", variables)
    assert_holds(ddm.load(tmp_path / "a.mat"))


def test_several_matrices_or_a_square_one_are_asked_about(tmp_path):
    path = tmp_path / "a.mat"
    savemat(path, {"q": K[1:8], "tau": TAU, "before": 2 * G[1:8], "after": G[1:8]})
    assert asked(path) == {"matrix"}
    assert asked(path, matrix="after") == {"rows"}
    assert_holds(ddm.load(path, matrix="after", rows="k"), K[1:8], TAU, G[1:8])


def test_bare_matrix_asks_for_both_axes(tmp_path):
    np.save(path := tmp_path / "matrix.npy", G.T)
    answers = {"pixel_size": 0.25, "frame_interval": 0.025, "rows": "lag", "first_ring": 0}
    assert asked(path) == {*answers, "lags"}
    assert_holds(ddm.load(path, lags="1, 2, 3, 5, 8, 13, 21", **answers))
    np.save(movie := tmp_path / "movie.npy", np.zeros((4, 8, 8)))
    assert is_result_file(path) and not is_result_file(movie)


@pytest.mark.parametrize("suffix", [".npy", ".csv"])
def test_any_file_of_a_ddmsoft_set_opens_it(suffix, tmp_path):
    paths = [tmp_path / f"beads_{part}{suffix}" for part in ("DDM_matrix", "deltaTs", "QS")]
    for path, array in zip(paths, (G.T, TAU, 1e6 * K), strict=True):
        np.save(path, array) if suffix == ".npy" else np.savetxt(path, array, "%.6e", "\t")
    for path in paths:
        assert is_result_file(path)
        assert_holds(ddm.load(path))
    paths[1].unlink()
    with pytest.raises(ddm.DDMError, match="beads_deltaTs"):
        ddm.load(paths[0])


class Trap:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return Path.touch, (self.path,)


def test_pickles_are_refused_unopened(tmp_path):
    trap = np.array([Trap(tmp_path / "ran")], object)
    (tmp_path / "old.aa.ddm").write_bytes(pickle.dumps(trap))
    np.save(tmp_path / "a.npy", trap)
    np.savez(tmp_path / "a.npz", g=trap)
    for name in ("old.aa.ddm", "a.npy", "a.npz"):
        with pytest.raises(ddm.DDMError, match="pickle"):
            ddm.load(tmp_path / name)
    assert not (tmp_path / "ran").exists()


@pytest.mark.parametrize("engine", ["h5netcdf", "scipy"])
def test_pyddm_file_opens_with_or_without_the_cross(engine, tmp_path):
    steps = np.arange(-16, 16)
    ring = np.minimum(np.rint(np.hypot(*np.meshgrid(steps, steps))).astype(int), 15)
    plane = G.T[:, ring] + 1e6 * (np.outer(steps, steps) == 0)
    rings = np.transpose([plane[:, ring == n].mean(axis=1) for n in range(16)])
    variables = {
        "ddm_matrix_full": (["lagtime", "q_y", "q_x"], plane),
        "ddm_matrix": (["lagtime", "q"], rings),
    }
    path = tmp_path / "beads_ddmmatrix.nc"
    xr.Dataset(variables, {"lagtime": TAU, "q": K}).to_netcdf(path, engine=engine)
    assert_holds(ddm.load(path), g=rings.T[1:])
    assert_holds(ddm.load(path, mask_axes=True))


def test_cross_cannot_be_taken_out_of_ring_averages():
    with pytest.raises(ddm.DDMError, match="ring averages alone"):
        ddm.load(FILES / "calibrated.aa.ddm", mask_axes=True)


def pyddm_beads(path, rule, pixel_size=0.25, interval=0.025, whole_plane=True):
    """Beads with D = 0.6, in rings that lie around their labels (rint) or begin there (floor)."""
    steps, lags = np.arange(-32, 32), np.unique(np.geomspace(1, 400, 30).astype(int))
    radius = np.hypot(*np.meshgrid(steps, steps))
    squares = (2 * np.pi * radius / (64 * 0.25)) ** 2
    plane = 1 + 1e3 * np.exp(-squares / 9) * -np.expm1(-0.6 * squares * lags[:, None, None] / 40)
    kept = (steps != 0) | (radius == 0)
    rings = np.transpose([plane[:, kept & (rule(radius) == n)].mean(axis=1) for n in range(32)])
    variables = {"ddm_matrix": (["lagtime", "q"], rings)}
    variables |= {"ddm_matrix_full": (["lagtime", "q_y", "q_x"], plane)} if whole_plane else {}
    axes = {"lagtime": lags * interval, "q": 2 * np.pi * np.arange(32) / (64 * pixel_size)}
    xr.Dataset(variables, axes).to_netcdf(path, engine="h5netcdf")
    return path


@pytest.mark.parametrize("rule", [np.rint, np.floor])
def test_pyddms_rings_get_their_true_k_in_any_version(rule, tmp_path):
    dicf = ddm.load(pyddm_beads(tmp_path / "a.nc", rule))
    found = ddm.fit(dicf, "diffusion", ranges=False).parameters["diffusivity"].value
    assert found == pytest.approx(0.6, rel=0.025) and not dicf.warnings
    bare = ddm.load(pyddm_beads(tmp_path / "b.nc", rule, whole_plane=False))
    assert warned(bare, "rings-by-inner-edge")


@pytest.mark.parametrize("binning", [1, 2])
def test_pyddm_without_its_metadata_asks_for_them(binning, tmp_path):
    path = pyddm_beads(tmp_path / "a.nc", np.rint, pixel_size=binning, interval=1)
    assert asked(path) == {"pixel_size", "frame_interval"}
    found = ddm.load(path, pixel_size=0.25 / binning, frame_interval=0.025)
    known = ddm.load(pyddm_beads(tmp_path / "b.nc", np.rint))
    assert_holds(found, known.k, known.tau, known.g)


def test_ddmsoft_is_doubted_only_if_its_first_k_is_0(tmp_path):
    for shift in (0, K[1] / 2):
        for part, array in (("DDM_matrix", G.T), ("deltaTs", TAU), ("QS", 1e6 * (K + shift))):
            np.save(tmp_path / f"a_{part}.npy", array)
        assert bool(ddm.load(tmp_path / "a_QS.npy").warnings) == (shift == 0)


def test_a_table_of_ring_numbers_or_frames_asks_for_its_calibration(tmp_path):
    def table(k, tau, corner="tau"):
        rows = [[corner, *k], *([lag, *row] for lag, row in zip(tau, G.T, strict=True))]
        (tmp_path / "a.csv").write_text("\n".join(",".join(map(str, row)) for row in rows))
        return tmp_path / "a.csv"

    frames = np.rint(40 * TAU)
    assert asked(table(range(16), frames)) == {"pixel_size", "side", "frame_interval"}
    assert_holds(ddm.load(tmp_path / "a.csv", pixel_size=0.25, side=32, frame_interval=0.025))
    assert asked(table(range(16), TAU)) == {"pixel_size", "side"}
    assert_holds(ddm.load(tmp_path / "a.csv", k_unit="1/um"), np.arange(1, 16))
    assert asked(table(np.arange(16) + 0.5, TAU)) == {"pixel_size", "side"}
    assert asked(table(K * 0.25 + np.pi / 16, TAU)) == {"pixel_size"}
    assert warned(ddm.load(table(K * 1e6, TAU)), "k-unit-guessed")
    assert asked(table(K, frames)) == {"frame_interval"}
    assert_holds(
        ddm.load(table(range(16), frames, "tau (s) \\ k (1/um)")), np.arange(1, 16), frames
    )


def test_a_pickled_header_beside_plain_arrays_is_left_unread(tmp_path):
    np.savez(tmp_path / "a.npz", header=np.array([Trap(tmp_path / "ran")]), DICF=G.T, q=K, tau=TAU)
    assert_holds(ddm.load(tmp_path / "a.npz"))
    assert not (tmp_path / "ran").exists()
