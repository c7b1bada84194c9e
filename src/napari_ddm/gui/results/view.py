"""What all tabs of the results dock share."""

from functools import cached_property
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QStackedLayout, QWidget

from napari_ddm.experiment.sample import State
from napari_ddm.gui.results.exporting import Shown, result_offers
from napari_ddm.gui.state.offers import Offer
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.plot import new_canvas

ZOOM_TIP = "Scroll to zoom, drag to pan, and click the A in the corner to see everything again."


class View(QWidget):
    """A tab that redraws only while it can be seen, and says what to do while it is empty."""

    empty = ""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self.session = session
        self._behind = True
        self.key = fields.Note()
        self.key.setTextFormat(Qt.TextFormat.RichText)  # `keys_of` escapes the names in it
        self.hint = fields.Note(self.empty)
        self.hint.setAlignment(Qt.AlignmentFlag.AlignCenter)
        self._pages = QStackedLayout(self)
        self._pages.addWidget(self.hint)
        session.restyled.connect(self.refresh)

    @cached_property
    def canvas(self) -> Any:
        """What the tab's plots are drawn on."""
        return new_canvas()

    def arrange(self, *parts: Any) -> None:
        """Lay out the tab's content, as `fields.column` does."""
        layout = fields.column(*parts)
        layout.setContentsMargins(4, 4, 4, 2)
        self._pages.addWidget(fields.boxed(layout))

    def subject(self) -> Any:
        """Return what is on show, or None."""
        raise NotImplementedError

    def draw(self) -> None:
        """Show the subject, which is not None."""
        raise NotImplementedError

    def offers(self) -> list[Offer]:
        """Return the ways to save, export or copy what is on show."""
        raise NotImplementedError

    def why_empty(self) -> str:
        """Return what to say in place of a subject."""
        return self.empty

    def explain(self, *keys: str) -> None:
        """Show the legend."""
        self.key.say("&nbsp;&nbsp; ".join(keys))

    def refresh(self, *_: object) -> None:
        """Redraw now, or when the tab is next shown."""
        self._behind = not self.isVisible()
        if not self._behind:
            filled = self.subject() is not None
            self._pages.setCurrentIndex(int(filled))
            if filled:
                self.draw()
            else:
                self.hint.say(self.why_empty())

    def showEvent(self, event: Any) -> None:
        super().showEvent(event)
        if self._behind:
            self.refresh()


class ResultView(View):
    """A tab about one result of the sample on show. It names it, and says if it is out of date."""

    def __init__(self, session: Session) -> None:
        super().__init__(session)
        self.title, self.notice = fields.Note(role="title"), fields.Note(role="warning")
        self.title.setWordWrap(False)
        session.shown_changed.connect(self.refresh)
        session.jobs.changed.connect(self._explain_wait)

    def shown(self) -> Shown | None:
        """Return the result on show, with its sample."""
        raise NotImplementedError

    def subject(self) -> Any:
        return shown.value if (shown := self.shown()) else None

    def plot_options(self) -> dict[str, Any] | None:
        """Return the keywords of `export_plot` for the plot on show, if there is one."""
        return None

    def offers(self) -> list[Offer]:
        return result_offers(shown, self.plot_options()) if (shown := self.shown()) else []

    def announce(self, detail: str = "") -> Shown:
        """Write the title and the notice, and return what they are about."""
        shown = self.shown()
        assert shown is not None
        self.title.say(shown.sample.name + (f": {detail}" if detail else ""))
        self.title.setToolTip(fields.plain_tip(self.title.text()))
        if reason := shown.sample.outdated(shown.stored):
            self.notice.say(f"Out of date. {reason}")
        elif self.session.mistake:
            self.notice.say(f"This is without the text that was rejected. {self.session.mistake}")
        else:
            remark = shown.stored.remark if shown.stored else ""
            left_out = "It is left out of comparisons." if shown.sample.left_out else ""
            self.notice.say((remark and f"{remark} Measure it again.") or left_out)
        return shown

    def _explain_wait(self) -> None:
        self.hint.say(self.why_empty())
        self.hint.setVisible(self._pages.currentIndex() == 0)

    def why_empty(self) -> str:
        sample, session = self.session.sample, self.session
        if sample is None:
            return "Add a movie, or select a sample, to see its results here."
        if not session.datasets.ready(sample):
            return f"Reading the results of {sample.name}…"
        if not session.jobs.busy and (
            lost := [x for x in sample.results if x.is_lost and not x.loaded]
        ):
            return f"{sample.name}: {lost[0].remark} Put it back, or press Measure."
        if sample.state is State.FAILED:
            return f"{sample.name} could not be measured. {sample.problem}"
        return f"{sample.name}: " + ("working…" if session.jobs.busy else self.empty)
