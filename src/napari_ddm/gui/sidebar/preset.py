"""The first question: what is in the sample."""

from qtpy.QtWidgets import QWidget

from napari_ddm.gui.sidebar.bindings import Bindings
from napari_ddm.gui.sidebar.choices import preset_field
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.state.settings import (
    is_particles,
    with_preset,
)
from napari_ddm.gui.widgets import fields
from napari_ddm.models.particles.solvents import SOLVENTS
from napari_ddm.text.units import read_quantity


class PresetForm(QWidget):
    """The preset, and for particles the liquid that turns their diffusivity into a size."""

    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session, self._bindings = session, Bindings(session)
        self.preset = preset_field("", "Sets the model and what is known about the organism.")
        self.temperature = fields.text_field(
            "Temperature (°C)", "Of the sample. With the solvent it gives the diameter.", "20"
        )
        self.solvent = fields.choice_field(
            "Solvent",
            "Its viscosity follows from the temperature. For another liquid, give the viscosity "
            "under Fit settings.",
            list(SOLVENTS),
        )
        self._liquid = fields.form(self.temperature, self.solvent)
        self.setLayout(fields.column(self.preset, self._liquid))
        self._bindings.choice(
            self.preset,
            lambda: session.preset or "",
            lambda name: session.edit_settings(lambda recipe: with_preset(recipe, name or None)),
        )
        self._bindings.setting_text(
            self.temperature,
            "fit",
            "temperature",
            lambda x: read_quantity("The temperature", x, signed=True),
        )
        self._bindings.setting(self.solvent, "fit", "solvent")
        session.shown_changed.connect(self._lay_out)

    def _lay_out(self) -> None:
        self._liquid.native.setVisible(is_particles(self._session.settings))
