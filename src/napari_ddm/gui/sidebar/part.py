"""Which part of a movie to analyse: region, frames, binning, spoiled frames and timestamps."""

from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.outline import Outline
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.glossary import PART_FOLD
from napari_ddm.gui.widgets.parsing import (
    REGION_FORM,
    indices_text,
    read_indices,
    read_region,
    region_text,
)
from napari_ddm.movie.settings import MOVIE_SETTINGS


def _frames(movie: Input, first: str, last: str) -> tuple[int, int] | None:
    """Return (start, stop) for the typed first and last frame."""
    starts, ends = read_indices("The first frame", first), read_indices("The last frame", last)
    if not (starts or ends):
        return None
    if movie.header is None or movie.header.problem:
        raise DDMError(movie.problem or f"{movie.name} is still being read. Try again.")
    count = movie.header.shape[0]
    start, end = starts[0] if starts else 0, ends[0] if ends else count - 1
    if len(starts) > 1 or len(ends) > 1 or not start < end < count:
        raise DDMError(
            f"The frames of {movie.name} run from 0 to {count - 1}. Give one first frame and one "
            "later last frame within them."
        )
    return start, end + 1


def _frame_texts(movie: Input) -> tuple[str, str]:
    start, stop = movie.selection.get("frames") or (0, 0)
    to_the_end = not stop or (movie.header and stop == movie.header.shape[0])
    return str(start or ""), "" if to_the_end else str(stop - 1)


class PartForm(fields.Fold):
    """Edits the keywords of `Movie.select`."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        self._session, self.outline = session, Outline(session, layers)
        region, frames = MOVIE_SETTINGS["region"], MOVIE_SETTINGS["frames"]
        self.region = fields.setting_field(region, REGION_FORM, label="")
        self.draw = fields.button(
            "Draw",
            "Drag a rectangle on the movie, or take the newest one of the selected Shapes layer.",
            self.outline.draw,
        )
        self.first, self.last = (
            fields.setting_field(frames, f"This is the {end} one to use.", label="", blank=end)
            for end in ("first", "last")
        )
        self.binning = fields.setting_field(MOVIE_SETTINGS["binning"])
        self.exclude = fields.setting_field(MOVIE_SETTINGS["exclude"], blank="such as 3, 10-12")
        self.ignore_timestamps = fields.setting_field(MOVIE_SETTINGS["timestamps"])
        self._form = fields.form(
            fields.side_by_side(region.label, self.region, self.draw),
            fields.side_by_side(frames.label, self.first, self.last),
            self.binning,
            self.exclude,
            self.ignore_timestamps,
        )
        super().__init__(PART_FOLD, "Analyse part of the movie.", self._form)
        self._bindings = bind = Bindings(session)
        bind.text(
            [self.region],
            lambda: [(region_text(x.selection.get("region")),) for x in session.movies],
            lambda text: self._select("region", read_region(text)),
        )
        bind.text(
            [self.first, self.last],
            lambda: [_frame_texts(x) for x in session.movies],
            self._select_frames,
        )
        bind.text(
            [self.exclude],
            lambda: [(indices_text(x.selection.get("exclude")),) for x in session.movies],
            lambda text: self._select("exclude", read_indices("Exclude frames", text) or None),
        )
        bind.choice(
            self.binning,
            lambda: session.movie.selection.get("binning", 1) if session.movie else 1,
            lambda side: self._select("binning", side if side > 1 else None),
        )
        bind.choice(
            self.ignore_timestamps,
            lambda: bool(session.movie and not session.movie.opening.get("timestamps", True)),
            self._ignore_timestamps,
        )
        session.shown_changed.connect(self._enable)

    def _enable(self) -> None:
        self._form.enabled = any(not movie.finished for movie in self._session.movies)

    def _select(self, name: str, value: Any) -> None:
        self._session.edit_movies(lambda x: x.changed(selection=x.selection | {name: value}))

    def _select_frames(self, first: str, last: str) -> None:
        self._session.edit_movies(
            lambda x: x.changed(selection=x.selection | {"frames": _frames(x, first, last)})
        )

    def _ignore_timestamps(self, ignored: bool) -> None:
        stamps = {"timestamps": False if ignored else None}
        self._session.edit_movies(lambda x: x.changed(opening=x.opening | stamps))
        self._session.inspect(self._session.ids)
