"""What a user can choose about a movie: the keywords of `open_movie` and of `Movie.select`."""

from napari_ddm.settings import Setting, by_name

MOVIE_SETTINGS = by_name(
    pixel_size=Setting(
        "Pixel size",
        "Width of one pixel in the sample, before binning: the camera's pixel divided by the "
        "magnification. 350 nm and 2.85 px/µm are read too.",
        unit="µm",
        per="pixel",
        blank="the file's own",
    ),
    frame_interval=Setting(
        "Frame interval",
        "Time from one frame to the next. 10 ms and 100 fps are read too.",
        unit="s",
        per="frame",
        blank="the file's own",
    ),
    axes=Setting(
        "Axes",
        "The channel, position, z, image or burst to take, counted from 0.",
        "named",
        flag="--axis",
    ),
    time_axis=Setting("Time axis", "The axis along which time really runs, such as z.", "text"),
    timestamps=Setting(
        "Ignore timestamps",
        "Take the frames as evenly spaced, whatever times the file gives for them.",
        "switch",
        flag="--no-timestamps",
        default=True,
    ),
    region=Setting(
        "Region",
        "Analyse only this rectangle of pixels. A smaller one is faster.",
        "counts",
        blank="whole frame",
    ),
    frames=Setting(
        "Frames", "Analyse only this stretch of frames, counted from 0.", "counts", blank="all"
    ),
    binning=Setting(
        "Binning",
        "Average squares of this side: faster, but loses fine detail.",
        "count",
        unit="px",
        limits=(1, 64),
        default=1,
    ),
    exclude=Setting(
        "Exclude frames",
        "Spoiled frames, counted from 0, such as 3 and 10-12. They leave gaps in time, so that "
        "lags stay true.",
        "counts",
        blank="none",
    ),
)
