"""Write the manual's pages of warnings and of settings from their declarations.

    .venv/bin/python scripts/write_reference.py

A test fails while the pages differ from what this writes.
"""

from collections.abc import Iterable
from pathlib import Path

from napari_ddm.dicf.settings import DICF_SETTINGS
from napari_ddm.fitting.settings import FIT_SETTINGS
from napari_ddm.messages.catalogue import NOT_DETERMINED_KINDS, SECTIONS
from napari_ddm.messages.warning import SEVERITIES
from napari_ddm.movie.settings import MOVIE_SETTINGS
from napari_ddm.settings import Setting
from napari_ddm.simulation.settings import SIMULATION_SETTINGS

DOCS = Path(__file__).resolve().parents[1] / "docs"
_WRITTEN = "<!-- Written by scripts/write_reference.py. Edit the declarations, not this page. -->"
_ABOUT_WARNINGS = """\
The severities give a result its [verdict](index.md#read-the-result). **All values** lists each
warning by its headline, and a click opens the whole text. In
[Python](python.md#warnings) and with `--json`, a warning also has the code, severity and remedy
below, and names the quantities that it affects. The severity and the remedy listed are the usual
ones; a warning's own may be more specific."""
_ABOUT_REASONS = (
    "Any of these is a problem when it takes the main quantity with it: the speed, or for "
    "particles the diffusivity."
)
_ABOUT_SETTINGS = """\
Each setting has a keyword in Python and in the [settings file](batch.md#the-settings-file), a flag
on the [command line](command-line.md#settings), and for most a field of this label in the panel.
Fields, flags and sample sheets take a number in any fitting unit, such as `500 us` or `350nm`."""


def _table(*rows: Iterable[str]) -> str:
    header, *body = (list(row) for row in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, ["---"] * len(header), *body))


def warnings_page() -> str:
    """Return every kind of warning, by section."""
    parts = [
        _WRITTEN,
        "# Warnings",
        _ABOUT_WARNINGS,
        _table(("Severity", "Meaning"), *SEVERITIES.items()),
    ]
    for title, kinds in SECTIONS.items():
        rows = (
            (kind.headline, f"`{code}`", kind.severity, kind.reach.words, kind.remedy)
            for code, kind in kinds.items()
        )
        parts += [f"## {title}", _ABOUT_REASONS * (kinds is NOT_DETERMINED_KINDS)]
        parts.append(_table(("Headline", "Code", "Severity", "Affects", "Remedy"), *rows))
    return "\n\n".join(filter(None, parts)) + "\n"


def _setting_row(setting: Setting) -> tuple[str, ...]:
    choices = ", ".join(f"`{choice}`" for choice in setting.choices)
    meaning = f"{setting.help} One of {choices}." if setting.form == "choice" else setting.help
    keyword = f"{setting.name}=False" if setting.default is True else setting.name
    return setting.heading, f"`{keyword}`", f"`{setting.flag}`", setting.usual, meaning


def settings_page() -> str:
    """Return every setting, by the function that takes it."""
    parts = [_WRITTEN, "# Settings", _ABOUT_SETTINGS]
    for title, takers, settings in (
        ("The movie", "`open_movie` and `Movie.select`", MOVIE_SETTINGS),
        ("The DICF", "`compute_dicf` and `DICFSettings`", DICF_SETTINGS),
        ("The fit", "`fit` and `FitSettings`", FIT_SETTINGS),
        ("The simulator", "`simulate`, beside the parameters of its model", SIMULATION_SETTINGS),
    ):
        header = ("Label", "Keyword", "Flag", "Default", "Meaning")
        parts += [f"## {title}", f"Keywords of {takers}."]
        parts.append(_table(header, *map(_setting_row, settings.values())))
    return "\n\n".join(parts) + "\n"


PAGES = {"warnings.md": warnings_page, "settings.md": settings_page}

if __name__ == "__main__":
    for name, page in PAGES.items():
        (DOCS / name).write_text(page(), "utf-8", newline="\n")
