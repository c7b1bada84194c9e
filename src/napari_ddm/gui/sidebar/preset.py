"""The first question: what is in the sample."""

from qtpy.QtWidgets import QWidget

from napari_ddm.fitting.settings import FIT_SETTINGS
from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.sidebar.choices import preset_field
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import is_particles
from napari_ddm.gui.widgets import fields


class PresetForm(QWidget):
    """The preset, and for particles the liquid that turns their diffusivity into a size."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._bindings = session, Bindings(session)
        self.preset = preset_field(FIT_SETTINGS["preset"], "")
        self.temperature = self._bindings.setting("fit", "temperature")
        self.solvent = self._bindings.setting("fit", "solvent")
        self._liquid = fields.form(self.temperature, self.solvent)
        self.setLayout(fields.column(self.preset, self._liquid))
        self._bindings.choice(
            self.preset,
            lambda: session.preset or "",
            lambda name: session.choose_preset(name or None),
        )
        session.shown_changed.connect(self._lay_out)

    def _lay_out(self) -> None:
        self._liquid.native.setVisible(is_particles(self._session.settings))
