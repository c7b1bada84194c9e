"""Finds fonts for the letters that matplotlib's own lacks, as those of Chinese or Hindi names."""

from collections.abc import Iterable
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.text import Text


@cache
def _letters(file: str) -> frozenset[int]:
    with suppress(OSError, RuntimeError):
        font = font_manager.get_font(file)
        # Coloured emoji come as pictures of one size, which matplotlib can't draw.
        return frozenset(font.get_charmap()) if font.scalable else frozenset()
    return frozenset()


@cache
def _installed() -> dict[str, str]:
    """Return a file of each upright family: those without serifs first, and TrueType's outlines."""
    # matplotlib's list is made once, and so lacks the fonts that were installed later.
    listed = {each.fname for each in font_manager.fontManager.ttflist}
    for file in {*font_manager.findSystemFonts()} - listed:
        with suppress(Exception):  # whatever a damaged font makes FreeType raise
            font_manager.fontManager.addfont(file)
    fonts = [
        each
        for each in font_manager.fontManager.ttflist
        if each.style == "normal" and "last resort" not in each.name.lower()
    ]

    def rank(font: font_manager.FontEntry) -> tuple[bool, bool, bool, str]:
        plain = any(word in font.name.lower() for word in ("sans", "gothic", "hei", " ui"))
        return font.weight not in (400, "normal"), font.fname.endswith(".otf"), not plain, font.name

    files: dict[str, str] = {}
    for font in sorted(fonts, key=rank):
        files.setdefault(font.name, font.fname)
    return files


def _families_for(texts: Iterable[str]) -> tuple[list[str], str]:
    """Return the families that are needed besides the usual one, and the letters that none has."""
    usual = _letters(font_manager.findfont(font_manager.FontProperties()))
    lacking = {ord(c) for text in texts for c in text if c.isprintable()} - usual
    families = []
    for family, file in _installed().items() if lacking else ():
        if lacking and lacking & _letters(file):
            families.append(family)
            lacking -= _letters(file)
    return families, "".join(map(chr, sorted(lacking)))


def unprintable(names: Iterable[str]) -> str:
    """Return a sentence on the letters of these names that no installed font has, or nothing."""
    if not (lacking := _families_for(name for name in names if not name.isascii())[1]):
        return ""
    return (
        f"No font on this computer has {lacking[:8]}, so a PNG or PDF shows boxes there. Install "
        "one, such as Noto Sans, or use SVG."
    )


def give_fonts(figure: Figure) -> str:
    """Give each text of a figure the fonts that it needs, and return the letters that have none."""
    texts = [each for each in figure.findobj(Text) if not each.get_text().isascii()]
    families, lacking = _families_for(each.get_text() for each in texts)
    for text in texts if families else ():
        own = [name for name in text.get_fontfamily() if name not in families]
        text.set_fontfamily([*own, *families])
    return lacking
