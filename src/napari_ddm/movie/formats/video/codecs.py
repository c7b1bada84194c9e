"""Which video codecs change the pixels."""

import re
from pathlib import Path

BARE_SUFFIXES = (".h264", ".264", ".h265", ".265", ".hevc")
"""Streams without a container, as a Raspberry Pi writes them. They hold no times."""
# How the tags of codecs that keep every value begin, and those of plain pixel formats.
_LOSSLESS = (
    *(
        "ffv1",
        "ffvh",
        "hfyu",
        "png",
        "mpng",
        "apng",
        "tiff",
        "lags",
        "ul",
        "uq",
        "um",
        "m8",
        "magy",
    ),
    *("rle", "qtrl", "mrle", "zlib", "mszh", "zmbv", "tscc", "mjls", "ljpg", "bmp", "dpx"),
    *("raw", "dib", "rgb", "bgr", "y8", "y1", "y4", "y3", "grey", "gray", "b16g", "b48r", "i4"),
    *("iyuv", "yv", "yu", "uyvy", "nv", "2vuy", "v210", "v308", "v410", "r210", "422p", "444p"),
)
_NAMES = {
    "H.264": ("h264", "x264", "avc"),
    "H.265": ("hevc", "h265", "hvc", "hev"),
    "MPEG-4": ("fmp4", "mp4v", "xvid", "divx", "dx50", "mp42", "mp43", "div3"),
    "Motion JPEG": ("mjpg", "jpeg", "mjpe", "mjpa", "mjpb"),
    "VP8": ("vp8",),
    "VP9": ("vp9", "vp09"),
    "AV1": ("av01", "av1"),
    "ProRes": ("apc", "ap4", "pror"),
    "Windows Media": ("wmv", "wvc1"),
}
# x264 and x265 note their settings in the first frame, or among the headers at either end.
_LOSSLESS_SETTING = re.compile(rb"x264 - core[ -~]* qp=0\b|x265 \(build[ -~]* lossless\b")
_BYTES_SEARCHED = 2**20


def lossy_codec(tag: bytes, path: Path) -> str | None:
    """Return the name of the codec with this four-letter tag, or None if it keeps every value.

    A codec that is not known to keep them counts as lossy.
    """
    word, name = _word(tag), codec_name(tag)
    if not word or word.startswith(_LOSSLESS):
        return None
    return None if name in ("H.264", "H.265") and _says_lossless(path) else name


def _word(tag: bytes) -> str:
    return tag.decode("latin-1").strip("\0 ").lower()


def codec_name(tag: bytes) -> str:
    """Return what people call the codec with this four-letter tag."""
    word = _word(tag)
    name = next((name for name, tags in _NAMES.items() if word.startswith(tags)), None)
    return name or (word.upper() if word.isalnum() else "an unknown codec")


def _says_lossless(path: Path) -> bool:
    with path.open("rb") as stream:
        head = stream.read(_BYTES_SEARCHED)
        stream.seek(max(0, path.stat().st_size - _BYTES_SEARCHED))
        return bool(_LOSSLESS_SETTING.search(head + stream.read()))
