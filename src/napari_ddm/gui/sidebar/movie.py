"""The selected samples: their names and group, and the calibration of their movies."""

from functools import partial

from qtpy.QtWidgets import QMenu, QWidget

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.gui.sidebar.axes import AxesForm
from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import dialogs, fields
from napari_ddm.messages.warning import NamedWarning
from napari_ddm.movie.opening import open_movie
from napari_ddm.movie.settings import MOVIE_SETTINGS
from napari_ddm.text.phrases import listing


def describe(movie: Input) -> tuple[str, tuple[NamedWarning, ...]]:
    """Return the size and duration of what is chosen and where its calibration is from, and what
    the user should know about the file."""
    header = movie.header
    if not movie.has_movie:
        return "Its results are here, but not the movie itself.", ()
    if header is None or header.problem:
        return "", ()
    whole = open_movie(header.stand_in(), movie.pixel_size, movie.frame_interval)
    part = whole.select(**movie.selection)
    (count, height, width), interval = part.shape, part.frame_interval
    text = f"{count:,} frames, {width}×{height} px"
    if interval:
        ticks = count if part.ticks is None else int(part.ticks[-1]) + 1
        text += f", {ticks * interval:,.4g} s, {1 / interval:.4g} fps"
    origins = dict.fromkeys(filter(None, whole.source.get("calibration", {}).values()))
    origins.pop("the user", None)
    text += f". Calibration from {listing(origins)}." if origins else "."
    return text, whole.warnings


class MovieForm(QWidget):
    """What is typed here goes to every selected sample. `naming` is placed by its owner."""

    def __init__(self, session: Session, layers: LayerList) -> None:
        super().__init__()
        self._session, self._bindings = session, Bindings(session)
        self._names: list[str] = []
        self.name = fields.text_field("Sample", "Its name in tables and figures.")
        self.group = fields.text_field(
            "Group",
            "The strain or condition. Compare sets the groups side by side.",
            "such as wild type",
        )
        self.which = fields.choice_field(
            "Movie",
            "This sample's movies are fitted together. Choose the one to look at and calibrate.",
            lambda _: [(f"{i + 1}: {name}", i) for i, name in enumerate(self._names)],
        )
        self.pixel_size = self._bindings.movie_setting(
            MOVIE_SETTINGS["pixel_size"], lambda movie: movie.calibration[0], blank="needed"
        )
        self.frame_interval = self._bindings.movie_setting(
            MOVIE_SETTINGS["frame_interval"],
            lambda movie: movie.calibration[1],
            blank="needed, or as 100 fps",
        )
        self.microscopes = fields.button(
            "Saved ▾", "Use or save the calibration of a microscope and objective.", lambda: None
        )
        self.menu = QMenu(self)
        self.menu.aboutToShow.connect(self._list_microscopes)
        self.microscopes.native.setMenu(self.menu)
        self.microscopes.native.setFixedWidth(68)
        self.naming = fields.form(self.name, self.group, self.which)
        self._form = fields.form(
            fields.side_by_side(self.pixel_size.label, self.pixel_size, self.microscopes),
            self.frame_interval,
        )
        self.axes, self.summary = AxesForm(session, layers), fields.Note()
        self.setLayout(
            fields.column(
                fields.Note("3  Calibration", "heading"), self._form, self.axes, self.summary
            )
        )
        QWidget.setTabOrder(self.pixel_size.native, self.frame_interval.native)
        self.warnings: tuple[NamedWarning, ...] = ()
        self._bind(session, self._bindings)
        session.shown_changed.connect(self._fill)

    def _bind(self, session: Session, bind: Bindings) -> None:
        def names() -> list[tuple[str]]:
            count = len(session.chosen)
            return [(f"{count} selected",)] if count > 1 else [(x.name,) for x in session.chosen]

        def rename(text: str) -> None:
            if text.strip():
                session.experiment.edit(session.ids[:1], name=text.strip())

        bind.text([self.name], names, rename)
        bind.text(
            [self.group],
            lambda: [(each.group,) for each in session.chosen],
            lambda text: session.experiment.edit(session.ids, group=text.strip()),
        )
        self.which.changed.connect(lambda index: session.select(session.ids, index))

    def _fill(self) -> None:
        session, sample, movie = self._session, self._session.sample, self._session.movie
        self.setVisible(sample is not None)
        self.naming.native.setVisible(sample is not None)
        self.warnings = ()
        if sample is None or movie is None:
            return
        self.name.enabled = len(session.chosen) == 1
        names = [each.name for each in sample.inputs]
        if (names, session.index) != (self._names, self.which.value):
            self._names = names
            fields.refill(self.which, session.index)
        self.which.visible = len(names) > 1
        # A table of g against k and τ has no pixels or frames left to calibrate.
        scalable = any(each.header or not each.finished for each in session.movies)
        for field in (self.pixel_size, self.frame_interval, self.microscopes):
            field.enabled = scalable
            if not scalable and field is not self.microscopes:
                field.native.setPlaceholderText("not needed")
        try:
            text, self.warnings = describe(movie)
        except DDMError as error:
            self.summary.say(str(error), "warning")
        else:
            self.summary.say(
                text if len(session.chosen) == 1 else "Edits go to all selected samples.", "hint"
            )

    def _list_microscopes(self) -> None:
        saved = self._session.remembered.calibrations
        self.menu.clear()
        for name, (size, interval) in saved.items():
            values = [f"{size:.4g} µm"] if size else []
            if interval:
                values.append(f"{1 / interval:.4g} fps")
            text = f"{name} ({', '.join(values)})"
            fields.add_entry(self.menu, text, partial(self._calibrate, size, interval))
        self.menu.addSeparator()
        fields.add_entry(self.menu, "Save this calibration as…", self._remember)
        for name in saved:
            forget = partial(self._session.remembered.forget_calibration, name)
            fields.add_entry(self.menu, f"Forget {name}", forget)

    def _calibrate(self, size: float | None, interval: float | None) -> None:
        given = {"pixel_size": size, "frame_interval": interval}
        known = {name: value for name, value in given.items() if value}
        self._session.forget_mistakes()
        self._session.edit_movies(lambda movie: movie.changed(**known))

    def _remember(self) -> None:
        session = self._session
        with session.reporting():
            if session.movie is None or not (size := session.movie.calibration[0]):
                raise DDMError("There is no pixel size to save. Type it first.")
            question = "Name of the microscope and objective, such as Nikon 10×:"
            if name := dialogs.ask_text(self, "Save calibration", question):
                # An interval from the file belongs to that recording, not to the microscope.
                session.remembered.set_calibration(name, size, session.movie.frame_interval)
                session.say(f"The calibration is saved as {name}.")
