"""Messages in the command line's words: its flags in place of Python's keywords."""

import re

from napari_ddm.messages.message import Mention, worded

CALIBRATION_FLAGS = {
    "pixel_size": "--pixel-size (µm per pixel)",
    "frame_interval": "--fps (frames per second) or --frame-interval (s)",
}


def in_flags(text: str) -> str:
    """Return a warning or an error with each setting as it is typed on the command line."""
    return worded(text, _typed)


def _typed(mention: Mention) -> str:
    # Not at the top, since `--help` must not wait for the science to load.
    from napari_ddm.experiment.recipe import SETTINGS

    name, value = mention.setting, mention.value
    flag = SETTINGS[name].flag if name in SETTINGS else f"--{name}"
    if value is None and mention.words:
        return CALIBRATION_FLAGS.get(name, flag)
    if value is None or isinstance(value, bool):
        return flag
    words = [f"{key}={each}" for key, each in value.items()] if isinstance(value, dict) else [value]
    quoted = (each if re.fullmatch(r"[\w=./-]+", each) else f'"{each}"' for each in words)
    return " ".join(f"{flag} {each}" for each in quoted)
