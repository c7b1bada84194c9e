import io
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose

import napari_ddm as ddm

from warned import codes, warned

FRAMES, SIDE = 900, 128
CAMERA = {"background": 2000, "cell_signal": -4000, "shot_noise": True, "bit_depth": 16}


@pytest.fixture(scope="module")
def clean():
    movie = ddm.simulate(
        "swimmers", size=SIDE, frames=FRAMES, cells=600, motile_fraction=0.7, **CAMERA
    )
    return movie.frames.read(0, FRAMES)


def dicf_of(frames, **options):
    return ddm.compute_dicf(ddm.open_movie(frames, 1.4, 0.01), **options)


def fit_of(frames):
    return ddm.fit(dicf_of(frames), "swimmers", ranges=False)


@pytest.fixture(scope="module")
def clean_fit(clean):
    return fit_of(clean)


def anywhere(random, size, length):
    """Return a stretch that is at the very start or end as often as inside."""
    start = random.choice([0, size - length, *random.integers(0, size - length, 2)])
    return slice(start, start + length)


def rays(frames, random):
    for _ in range(random.integers(1, 6)):
        side = random.integers(1, 4)
        place = (
            anywhere(random, FRAMES, 1),
            anywhere(random, SIDE, side),
            anywhere(random, SIDE, side),
        )
        frames[place] = random.integers(4000, 65536)
    return "cosmic ray"


def counter(frames, random):
    lengths = random.permutation([random.integers(1, 3), random.integers(1, 15)])
    pixels = frames[:, anywhere(random, SIDE, lengths[0]), anywhere(random, SIDE, lengths[1])]
    pixels[...] = random.integers(0, random.choice([256, 4096, 65536]), pixels.shape)
    return "counter"


def blinking(frames, random):
    on = random.random(FRAMES) < random.choice([0.01, 0.1, 0.5])
    frames[on, random.integers(SIDE), random.integers(SIDE)] = 30_000
    return "hot pixel"


def blank(frames, random):
    frames[anywhere(random, FRAMES, random.choice([1, 2, 30]))] = random.choice([0, 100, 65535])
    return "blank"


def torn(frames, random):
    frames[anywhere(random, FRAMES, 1), random.integers(10, SIDE - 10) :] = 0
    return "torn|dark"


def frozen(frames, random):
    stretch = anywhere(random, FRAMES, random.choice([2, 5, 60]))
    frames[stretch] = frames[stretch.start]
    return "frozen"


@pytest.mark.parametrize("spoil", [rays, counter, blinking, blank, torn, frozen])
@pytest.mark.parametrize("seed", range(4))
def test_a_few_spoiled_pixels_or_frames_change_no_result(clean, clean_fit, spoil, seed):
    frames = clean.copy()
    cause = spoil(frames, np.random.default_rng(seed))
    result = fit_of(frames)
    for warning in set(result.warnings) - set(clean_fit.warnings):
        assert warning.code in ("pixels-left-out", "frames-left-out", "picture-jumps")
        assert re.search(cause, warning)
    for name, expected in clean_fit.parameters.items():
        assert expected.determined
        assert result.parameters[name].value == pytest.approx(expected.value, abs=expected.error)
        assert 3 / 4 < result.parameters[name].error / expected.error < 4 / 3


def test_the_clean_movie_is_left_as_it_is(clean_fit):
    assert clean_fit.dicfs[0].warnings == ()


def test_spoiled_frames_are_named_and_give_the_dicf_of_excluding_them(clean):
    frames = clean.copy()
    frames[[0, 400, 401]], frames[600, 40, 40], frames[701:711] = 0, 60_000, frames[700]
    dicf = dicf_of(frames)
    expected = ddm.open_movie(clean, 1.4, 0.01).select(exclude=[0, 400, 401, 600, *range(701, 711)])
    assert_allclose(dicf.g, ddm.compute_dicf(expected).g, rtol=1e-4)
    for warning, listed in zip(dicf.warnings, ["0, 400–401.", "600.", "701–710."], strict=True):
        assert warning.code == "frames-left-out" and f": {listed}" in warning


def test_copies_during_which_no_time_passed_leave_no_gap(clean):
    dicf = dicf_of(clean[np.sort(np.r_[np.arange(FRAMES), [300] * 40])])
    assert_allclose(dicf.g, dicf_of(clean).g, rtol=1e-4)
    assert "no gap is left" in warned(dicf, "frames-left-out")


@pytest.mark.parametrize("stretch", [2, 3, 1.25, 2.5])
def test_a_file_that_is_faster_than_its_camera_keeps_its_duration(clean, stretch):
    frames = clean[(np.arange(int(600 * stretch)) / stretch).astype(int)]
    dicf, expected = dicf_of(frames), dicf_of(clean[:600])
    assert_allclose(dicf.tau, stretch * expected.tau, rtol=2e-3)
    assert_allclose(dicf.g, expected.g, rtol=1e-4)
    assert f"{stretch} times slower" in warned(dicf, "frames-padded")


def test_copies_that_stand_in_for_lost_frames_leave_gaps(clean):
    frames = clean.copy()
    frames[5::10] = frames[4::10]
    expected = ddm.open_movie(clean, 1.4, 0.01).select(exclude=range(5, FRAMES, 10))
    assert_allclose(dicf_of(frames).g, ddm.compute_dicf(expected).g, rtol=1e-4)


@pytest.mark.parametrize(
    ("order", "code", "frame"),
    [(np.r_[450:900, 0:450], "picture-jumps", 450), (np.r_[0:500, 0:400], "frames-replayed", 500)],
)
def test_a_splice_and_a_replay_are_named(clean, order, code, frame):
    assert f"at frame {frame}" in warned(dicf_of(clean[order]), code)


def test_a_pixel_that_is_hot_for_a_while_is_held_still(clean):
    frames = clean.copy()
    frames[200:400, 50, 60] = 30_000
    (warning,) = dicf_of(frames).warnings
    assert warning.code == "pixels-left-out" and "1 pixel (y 50, x 60)" in warning


def test_a_movie_that_never_changes_is_called_frozen(clean):
    assert "frozen" in warned(dicf_of(clean[[0] * 50]), "frames-spoiled")


@pytest.mark.parametrize("cells", [1, 3])
def test_an_almost_empty_view_without_noise_has_no_spoiled_frames(cells):
    for seed in range(3):
        dicf = ddm.compute_dicf(
            ddm.simulate("swimmers", size=16, frames=2000, cells=cells, seed=seed)
        )
        assert not {"pixels-left-out", "frames-left-out", "frames-padded", "frames-spoiled"} & {
            *codes(dicf)
        }


def test_saturation_shows_beside_a_counter_that_exceeds_it(clean):
    frames = np.minimum(clean[:100], 2050)
    frames[:, 50, 50] = 65535
    assert "saturated (at 2050)" in warned(dicf_of(frames), "saturated")


def through_h264(frames):
    import av

    with av.open(buffer := io.BytesIO(), "w", format="matroska") as file:
        stream = file.add_stream("libx264", 30, {"crf": "23"})
        stream.height, stream.width, stream.pix_fmt = *frames.shape[1:], "yuv420p"
        for frame in frames:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(frame, "gray")))
        file.mux(stream.encode())
    with av.open(io.BytesIO(buffer.getvalue()), "r") as file:
        return np.array([frame.to_ndarray(format="gray") for frame in file.decode(video=0)])


@pytest.mark.parametrize("stretch", [1, 2, 2.63])
def test_frames_that_went_through_a_codec_show_their_black_ones_and_near_copies(clean, stretch):
    pytest.importorskip("av")
    frames = (clean[::6] // 12).clip(0, 255).astype(np.uint8)
    frames = frames[(np.arange(int(len(frames) * stretch)) / stretch).astype(int)]
    frames[40:43] = frames[40:43] // 25 + 3
    dicf = dicf_of(through_h264(frames))
    assert "3 blank or dark frames: 40–42." in dicf.warnings[0]
    assert ("frames-padded" in codes(dicf)) == bool(dicf.recording.lossy) == (stretch > 1)
    assert dicf.tau[0] == pytest.approx(0.01 * stretch, rel=0.07)


def test_the_raised_rate_of_a_real_clip_is_found(shared_data):
    dicf = ddm.compute_dicf(ddm.open_movie(shared_data / "raw-swimmers/sperm.mp4", 0.35, 1 / 30))
    assert "4, 10, 16, 22, 28" in warned(dicf, "frames-padded")
    assert dicf.tau[0] == pytest.approx(1 / 25, rel=0.02)
