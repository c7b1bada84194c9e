"""The second step: what is in the sample."""

from qtpy.QtWidgets import QWidget

from napari_ddm.fitting.settings import FIT_SETTINGS
from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.sidebar.choices import preset_field
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import is_particles
from napari_ddm.gui.widgets import fields

_LONGEST_NAME = 22


class PresetForm(QWidget):
    """The preset, where swimmers swim, and the liquid that gives particles their size."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._bindings = session, Bindings(session)
        self.preset = preset_field(FIT_SETTINGS["preset"], "")
        self.temperature = self._bindings.setting("fit", "temperature")
        self.solvent = self._bindings.setting("fit", "solvent")
        self.geometry_choice = self._bindings.setting("fit", "geometry")
        self._swimming = fields.form(self.geometry_choice)
        self._liquid = fields.form(self.temperature, self.solvent)
        self.heading = fields.Note(role="heading")
        self.heading.setWordWrap(False)
        self.setLayout(fields.column(self.heading, self.preset, self._swimming, self._liquid))
        self._bindings.choice(
            self.preset,
            lambda: session.preset or "",
            lambda name: session.choose_preset(name or None),
        )
        session.shown_changed.connect(self._lay_out)

    def _lay_out(self) -> None:
        # It names whom the choice goes to, lest it be taken for the next movie's.
        chosen = self._session.chosen
        whom = (
            f"these {len(chosen)} samples" if chosen[1:] else chosen[0].name if chosen else "them"
        )
        whom = whom if len(whom) <= _LONGEST_NAME else f"…{whom[1 - _LONGEST_NAME :]}"
        self.heading.say(f"2  What is in {whom}?")
        self._liquid.native.setVisible(particles := is_particles(self._session.settings))
        self._swimming.native.setVisible(not particles)
