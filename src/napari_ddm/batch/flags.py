"""Messages in the command line's words: its flags in place of Python's keywords."""

import re

CALIBRATION_FLAGS = {
    "pixel_size": "--pixel-size (µm per pixel)",
    "frame_interval": "--fps (frames per second) or --frame-interval (s)",
}
_SPELLINGS = {
    "Enter it in µm per pixel.": f"Give it with {CALIBRATION_FLAGS['pixel_size']}.",
    "Enter it in s.": f"Give it with {CALIBRATION_FLAGS['frame_interval']}.",
    "Lower the working memory": "Lower --memory",
    "with overwrite=True": "with --overwrite",
    "timestamps=False": "--no-timestamps",
    "(correct_brightness)": "(--correct-brightness)",
    "Put it back, or add it again.": "Check the name and the folder.",
}


# How `load` asks for what another program's file lacks: a keyword, then its meaning in brackets.
_QUESTION = re.compile(r"(?:(?<=Give )|(?<=\) and ))(\w+) (\([^():]+: [^()]*\))")


def in_flags(message: str) -> str:
    """Return `message` with each remedy as it is typed on the command line."""

    def flags(found: re.Match[str]) -> str:
        pairs = re.findall(r"'([^']+)': (?:(\d+)|'([^']*)')", found[0])
        choices = (f"{axis}={index or name}" for axis, index, name in pairs)
        quoted = (each if re.fullmatch(r"[\w=./-]+", each) else f'"{each}"' for each in choices)
        return " ".join(f"--axis {each}" for each in quoted) or found[0]

    for words, spelling in _SPELLINGS.items():
        message = message.replace(words, spelling)
    message = _QUESTION.sub(
        lambda found: CALIBRATION_FLAGS.get(found[1]) or _answer(found), message
    )
    message = re.sub(r"axes=\{.*?\}", flags, message)
    return re.sub(r"(time_axis|geometry|preset)=['\"]([^'\"]+)['\"]", _as_flag, message)


def _answer(found: re.Match[str]) -> str:
    return f"--answer {found[1]}=VALUE {found[2]}"


def _as_flag(found: re.Match[str]) -> str:
    return f"--{found[1].replace('_', '-')} {found[2]}"
