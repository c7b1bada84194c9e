"""`ddm.measure`, as a script uses it."""

import pickle
import threading
from dataclasses import replace

import numpy as np
import pytest

import napari_ddm as ddm

SCALES = {"pixel_size": 1.4, "frame_interval": 0.01}


@pytest.fixture(scope="module")
def calm(originals):
    return ddm.open_movie(originals / "calm.tif")


@pytest.fixture(scope="module")
def result(calm):
    return ddm.measure(calm, preset="beads", temperature=22)


def quickly(*arguments, **options):
    return ddm.measure(*arguments, "diffusion", ranges=False, **options)


def test_it_has_every_number_of_its_fit_with_the_verdict_and_the_warnings(result, calm):
    fit = ddm.fit(ddm.compute_dicf(calm), preset="beads", temperature=22)
    assert list(result.numbers) == [*fit.parameters, *fit.derived] and "diameter" in fit.derived
    assert {p.method for p in result.numbers.values()} == {"ddm"}
    assert result.numbers["diffusivity"].value == pytest.approx(fit.parameters["diffusivity"].value)
    assert (result.verdict, result.warnings, result.tracks) == (fit.verdict, fit.warnings, None)
    shown = str(result.numbers["diffusivity"])
    assert all(shown in text for text in (repr(result), str(result), result._repr_html_()))


def test_a_fit_that_is_measured_again_keeps_its_model_and_settings(result, tmp_path):
    ddm.save(result, tmp_path / "a.ddm.nc")
    for given in (result, result.fit, tmp_path / "a.ddm.nc"):
        again = ddm.measure(given)
        assert (again.model, again.fit.settings) == (result.model, result.fit.settings)
        assert again.numbers["diameter"].value == pytest.approx(result.numbers["diameter"].value)
    assert ddm.measure(result, "subdiffusion", ranges=False).model == "subdiffusion"


def test_a_dicf_is_no_measurement(result):
    with pytest.raises(ddm.DDMError, match="measure"):
        ddm.Measurement.of(result.fit.dicfs[0])


def test_it_survives_a_file_and_another_process(result, tmp_path):
    ddm.save(result, tmp_path / "a.ddm.nc")
    loaded = ddm.Measurement.of(ddm.load(tmp_path / "a.ddm.nc"))
    for again in (loaded, pickle.loads(pickle.dumps(result))):
        assert str(again) == str(result) and again.fit.settings == result.fit.settings


def test_a_path_an_array_frames_and_a_dicf_give_the_same(calm, originals):
    frames, expected = np.asarray(calm.data), quickly(calm).numbers["diffusivity"].value
    found = [quickly(each, **SCALES) for each in (frames, list(frames))]
    found += [quickly(each) for each in (str(originals / "calm.tif"), ddm.compute_dicf(calm))]
    assert [each.numbers["diffusivity"].value for each in found] == pytest.approx([expected] * 4)


def test_each_keyword_reaches_its_stage(calm, tmp_path):
    (tmp_path / "s.toml").write_text('[dicf]\nwindow = "hann"\n[fit]\ntau_range = [0, 9]')
    options = {"frames": (0, 150), "dicf_k_range": (0.2, 2), "k_range": (0.5, 1.5)}
    fit = quickly(calm, settings=tmp_path / "s.toml", tau_range=(0, 0.5), **options).fit
    dicf = ddm.compute_dicf(calm.select(frames=(0, 150)), window="hann", k_range=(0.2, 2))
    expected = ddm.fit(dicf, "diffusion", k_range=(0.5, 1.5), tau_range=(0, 0.5), ranges=False)
    assert fit.settings == expected.settings and fit.dicfs[0].settings == dicf.settings
    assert fit.parameters["diffusivity"].value == expected.parameters["diffusivity"].value


def test_a_list_is_one_sample_with_a_calibration_for_each_movie(calm, originals):
    fit = quickly([calm, originals / "bare.npy"], pixel_size=[None, 1.1], frame_interval=0.01).fit
    assert [each.recording.pixel_size for each in fit.dicfs] == [1.4, 1.1] and len(fit.curves) == 2


def test_a_movie_is_measured_as_it_is_in_memory_and_not_as_in_its_file(calm):
    slow = quickly(replace(calm, frame_interval=0.02)).numbers["diffusivity"].value
    assert slow == pytest.approx(quickly(calm).numbers["diffusivity"].value / 2, rel=1e-3)


def test_it_takes_a_users_own_model(calm):
    def mine(k, tau, d):
        return np.exp(-d * k**2 * tau)

    own = ddm.custom_model(mine, {"d": ("µm²/s", 0.01, 100)})
    found = ddm.measure(calm, own)
    assert found.model == "mine" and found.numbers["d"].value == pytest.approx(4, rel=0.2)


def test_noise_is_unusable_and_no_error():
    noise = np.random.default_rng(0).normal(100, 3, (60, 32, 32))
    found = ddm.measure(noise, preset="e-coli", **SCALES)
    assert found.verdict == "unusable" and not found.numbers["speed"].determined
    assert found.warnings and "unusable" in repr(found)


def test_progress_rises_to_one_and_cancel_stops_it(calm):
    seen, stop = [], threading.Event()
    quickly(calm, progress=lambda fraction, stage: seen.append(fraction))
    assert min(seen) >= 0 and seen[-1] == pytest.approx(1)
    with pytest.raises(ddm.Cancelled):
        quickly(calm, progress=lambda *_: stop.set(), cancel=stop)


@pytest.mark.parametrize(
    ("movies", "options", "message"),
    [
        ("bare.npy", {}, "Give it with the keyword pixel_size"),
        ("gone.tif", {}, "gone.tif does not exist"),
        ("calm.tif", {"pixelsize": 1}, "Did you mean 'pixel_size'"),
        ("calm.tif", {"fps": 100}, "Give frame_interval"),
        ("calm.tif", {"preset": "ecoli"}, "e-coli"),
        ("calm.tif", {"model": "diffusion", "fixed": {"speed": 1}}, "parameter 'speed'"),
        (["calm.tif", "./calm.tif"], {}, "given twice"),
        ("calm.tif", {"model": "e-coli"}, "Give it as preset='e-coli'"),
        ([], {}, "no movie"),
        (None, {}, "movie"),
        ("plate.ddm.json", {}, "Experiment.open"),
    ],
)
def test_a_mistake_is_named_before_any_long_work(
    movies, options, message, originals, passes, monkeypatch
):
    monkeypatch.chdir(originals)
    with pytest.raises(ddm.DDMError, match=message):
        ddm.measure(movies, **options)
    assert not passes
