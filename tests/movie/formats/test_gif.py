"""GIFs as FFmpeg and Pillow write them."""

from fractions import Fraction

import av
import numpy as np
import pytest
from PIL import Image

import napari_ddm as ddm
from napari_ddm.movie.formats import gif

from warned import codes


def creeping(count):
    """Frames that differ in one small patch, which is all that a writer then stores."""
    frames = np.tile(np.random.default_rng(0).integers(0, 200, (24, 80), np.uint8), (count, 1, 1))
    for place, frame in enumerate(frames):
        frame[8:12, place : place + 4] = 255
    return frames


def by_pillow(path, frames, **options):
    first, *rest = map(Image.fromarray, frames)
    first.save(path, save_all=True, append_images=rest, **options)
    return path


@pytest.mark.parametrize(("rate", "interval"), [(10, 0.1), (30, 1 / 30), (24, 1 / 24), (100, None)])
def test_delays_rounded_to_hundredths_give_the_rate_and_no_gaps(
    tmp_path, assert_frames, rate, interval
):
    frames = creeping(70)
    with av.open(str(tmp_path / "a.gif"), "w") as container:
        stream = container.add_stream("gif", rate=rate, width=80, height=24, pix_fmt="gray")
        for tick, image in enumerate(frames):
            frame = av.VideoFrame.from_ndarray(image, format="gray")
            frame.pts, frame.time_base = tick, Fraction(1, rate)
            container.mux(stream.encode(frame))
        container.mux(stream.encode())
    movie = ddm.open_movie(tmp_path / "a.gif")
    assert_frames(movie, frames)
    assert movie.frame_interval == (interval and pytest.approx(interval, rel=0.005))
    assert movie.ticks is None or list(movie.ticks) == list(range(70))
    assert codes(movie) == (["interval-unconfirmed"] if interval else [])
    assert codes(ddm.open_movie(tmp_path / "a.gif", 1, 1 / rate)) == []


@pytest.mark.parametrize("disposal", [1, 2])
@pytest.mark.parametrize("colours", [False, True])
def test_patches_palettes_and_a_held_last_frame(tmp_path, assert_frames, disposal, colours):
    frames = creeping(12)
    stored = np.repeat(frames[..., None], 3, -1) if colours else frames
    path = by_pillow(tmp_path / "a.gif", stored, duration=[50] * 11 + [2000], disposal=disposal)
    assert_frames(movie := ddm.open_movie(path), frames)
    assert movie.frame_interval == pytest.approx(0.05)


def test_a_gif_that_would_fill_the_memory_is_refused(tmp_path, monkeypatch):
    monkeypatch.setattr(gif, "MOST_PIXELS", 10_000)
    with pytest.raises(ddm.DDMError, match=r"a\.gif has 12 frames of 24 × 80.*Export it as TIFF"):
        ddm.open_movie(by_pillow(tmp_path / "a.gif", creeping(12)))


def test_a_gif_that_is_cut_short_names_its_file(tmp_path):
    path = by_pillow(tmp_path / "a.gif", creeping(30), duration=50, disposal=2)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(ddm.DDMError, match=r"a\.gif cannot be read.*truncated"):
        ddm.open_movie(path)
