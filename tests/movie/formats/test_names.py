import datetime

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_array_equal

from napari_ddm.movie.axes import AxisChoiceError
from napari_ddm.movie.opening import open_movie

from warned import warned


@pytest.fixture
def opened(tmp_path):
    """Save frame i under names[i], and return the movie and the frames that it holds."""

    def open_them(names, **options):
        for index, name in enumerate(names):
            tifffile.imwrite(tmp_path / f"{name}.tif", np.full((4, 6), index, np.uint8))
        movie = open_movie(tmp_path, **options)
        return movie, movie.frames.read(0, movie.shape[0])[:, 0, 0].tolist()

    return open_them


@pytest.mark.parametrize(
    "form",
    [
        *("ecoli_37C_{:04}", "0.5s_{:04}", "cells_C001H001S0001{:06}", "p{}", "w_{}", "s{:03}"),
        *("c{}", "488nm_{}", "pos1_ch2_{:03}", "20240506_{:06}", "img-{:06}", "run1.{:04}"),
        "2024-05-06_13-59-58_{:04}",
    ],
)
def test_the_one_number_that_changes_is_time(opened, form):
    movie, order = opened([form.format(number) for number in range(1, 13)])
    assert order == list(range(12))
    assert (movie.ticks, movie.frame_interval, movie.warnings) == (None, None, ())


def test_a_number_called_z_is_time_with_a_warning(opened):
    names = [f"stack_z{number}" for number in range(12)]
    assert warned(opened(names)[0], "slices-as-time")
    assert opened(names, time_axis="z")[1] == list(range(12))


@pytest.mark.parametrize("form", ["37C_{t:03}_ch{c}", "C00{c}H001S0001{t:06}", "w{c}_0.5s_{t}"])
def test_a_unit_before_the_frame_number_is_no_second_channel(opened, form):
    names = [form.format(t=t, c=c) for t in range(6) for c in (1, 2)]
    assert opened(names, axes={"channel": 1})[1] == list(range(1, 12, 2))


@pytest.mark.parametrize(
    "form",
    ["img_{}nm", "lambda_{}", "img_{} nm_dark", "img_channel000_position000_time000000000_z{:03}"],
)
def test_a_sweep_is_time_only_on_request(opened, form):
    names = [form.format(number) for number in range(450, 510, 5)]
    with pytest.raises(AxisChoiceError) as raised:
        opened(names)
    assert opened(names, time_axis=raised.value.needed[0])[1] == list(range(12))


@pytest.mark.parametrize(
    "form",
    ["Img{:06}", "Img{}", "a_{}", "a-{}", "{}", "m_{:05}_cam1", "a{:+04}", "C001H001S0001{:06}"],
)
@pytest.mark.parametrize("first", [-11, -6, -1])
def test_negative_numbers_count_up_to_the_trigger(opened, form, first):
    movie, order = opened([form.format(number) for number in range(first, first + 12)])
    assert order == list(range(12))
    assert (movie.ticks, movie.warnings) == (None, ())


def test_a_movie_may_end_before_its_trigger(opened):
    assert opened([f"a_{number}" for number in range(-20, -8)])[1] == list(range(12))


def clock(form, step, ticks, start=(2024, 12, 31, 23, 59, 58)):
    times = (datetime.datetime(*start) + datetime.timedelta(seconds=step * t) for t in ticks)
    return [time.strftime(form).replace("MS", f"{time.microsecond // 1000:03}") for time in times]


@pytest.mark.parametrize(
    ("form", "step"),
    [
        ("img_%Y%m%d_%H%M%S", 1),
        ("%Y%m%d%H%M%S", 5),
        ("%Y-%m-%dT%H-%M-%S.%f", 0.25),
        ("cam2_%Y%m%d_%H%M%S_MS", 0.2),
        ("Basler_%Y%m%d_%H%M%SMS", 0.125),
        ("%Y_%m_%d_%H_%M_%S_%f", 2.5),
        ("img_%H%M%S", 1),
        ("%y%m%d%H%M%S", 2),
        ("%Y%m%d_%H%M", 60),
        ("img_%H%M%S", 60),
        ("%Hh%Mm%Ss", 2),
        ("at %H.%M.%S.MS", 0.5),
        ("%H-%M-%S-MS", 0.4),
    ],
)
def test_a_clock_in_the_names_gives_order_interval_and_gaps_past_midnight(opened, form, step):
    ticks = np.delete(np.arange(25), 17).tolist()
    movie, order = opened(clock(form, step, ticks))
    assert order == list(range(24))
    assert movie.frame_interval == pytest.approx(step)
    assert_array_equal(movie.ticks, ticks)


@pytest.mark.parametrize("restarts", [False, True])
def test_whole_seconds_beside_a_counter_give_the_mean_rate(opened, restarts):
    seconds = clock("%Y%m%d_%H%M%S", 0.2, range(120))
    movie, order = opened([f"{s}_{i % 5 if restarts else i:03}" for i, s in enumerate(seconds)])
    assert order == list(range(120))
    assert (movie.frame_interval, movie.ticks) == (pytest.approx(0.2, rel=0.01), None)


def test_recordings_named_by_their_start_stay_apart(opened):
    names = [f"{start}_{i:03}" for start in clock("%Y%m%d_%H%M%S", 90, [0, 1]) for i in range(6)]
    with pytest.raises(AxisChoiceError, match="2 separate"):
        opened(names)
    assert opened(names, axes={"image": 1})[1] in (list(range(6)), list(range(6, 12)))
