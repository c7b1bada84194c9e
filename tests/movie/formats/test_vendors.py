import numpy as np
import pytest
from numpy.testing import assert_array_equal

from napari_ddm.errors import DDMError
from napari_ddm.movie.axes import AxisChoiceError
from napari_ddm.movie.description import describe
from napari_ddm.movie.opening import open_movie

from warned import warned

# The library that reads the whole file, the axes, µm per pixel and seconds per frame.
FILES = {
    "*.nd2": ("nd2", {"time": 53, "y": 64, "x": 64}, 0.325, 0.5),
    "*.ome.tif": ("tifffile", {"time": 10, "position": 2, "y": 256, "x": 256}, 5.2304, 5),
    "xyt*.tif": ("tifffile", {"time": 30, "y": 137, "x": 147}, 0.3514, 59.86),
    "*.czi": ("czifile", {"time": 3, "channel": 2, "z": 5, "y": 170, "x": 240}, 0.0906, 60.075),
    "*.lif": ("liffile", {"time": 20, "channel": 2, "y": 128, "x": 128}, 0.1403, 0.53),
    "*.cine": ("pims", {"time": 15, "y": 256, "x": 256}, None, 1 / 9000),
}


@pytest.mark.parametrize("pattern", FILES)
def test_vendor_files_have_their_known_shape_and_calibration(shared_data, assert_frames, pattern):
    name, sizes, pixel_size, interval = FILES[pattern]
    library = pytest.importorskip(name)
    (path,) = (shared_data / "formats").glob(pattern)
    description = describe(path)
    assert description.sizes == sizes
    whole = np.array(list(library.Cine(str(path)))) if name == "pims" else library.imread(path)
    whole = np.squeeze(whole)
    assert_array_equal(description.data.compute(), whole)

    extra = [axis for axis in sizes if axis not in ("time", "y", "x")]
    if extra:
        with pytest.raises(AxisChoiceError):
            open_movie(path)
    movie = open_movie(path, axes={"image": 0} | dict.fromkeys(extra, 1))
    assert_frames(movie, whole[(slice(None), *[1] * len(extra))])
    assert movie.pixel_size == (pixel_size and pytest.approx(pixel_size, rel=1e-3))
    assert movie.frame_interval == pytest.approx(interval, rel=2e-3)
    assert movie.ticks is None


@pytest.mark.parametrize("pattern", FILES)
@pytest.mark.filterwarnings("ignore")
def test_half_a_vendor_file_gives_a_message_and_no_false_frames(shared_data, tmp_path, pattern):
    pytest.importorskip(FILES[pattern][0])
    (path,) = (shared_data / "formats").glob(pattern)
    (tmp_path / path.name).write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    try:
        movie = describe(tmp_path / path.name).movie
        frames = movie.frames.read(0, movie.shape[0])
    except DDMError as error:
        assert "truncated" in str(error)
    else:
        assert_array_equal(frames, describe(path).movie.frames.read(0, len(frames)))
        assert len(frames) == FILES[pattern][1]["time"] or warned(movie, "truncated")
