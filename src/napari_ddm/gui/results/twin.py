"""Plays the fitted cells, simulated, beside the real ones."""

import time
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any

from qtpy.QtCore import QTimer

from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.layers import LayerData, twin_layer
from napari_ddm.gui.viewer.placement import Placement
from napari_ddm.gui.workers.runner import Task
from napari_ddm.planning.twin import twin

_STEP_MS = 33


class Twin:
    """Its layer lasts until it is stopped, or its sample or its fit gives way to another."""

    def __init__(self, session: Session, layers: LayerList, changed: Callable[[], object]) -> None:
        self._session, self._layers, self._changed = session, layers, changed
        self._making = session.new_runner(reported=True)
        self._making.changed.connect(changed)
        self.layer: Any = None
        self._clock: Callable[[], None] = lambda: None
        self._timer = QTimer(session.owner)
        self._timer.timeout.connect(self._step)

    @property
    def is_on(self) -> bool:
        """Whether it plays, or is about to."""
        return self.layer is not None or self._making.busy

    def toggle(self) -> None:
        """Start with the fit on show, or stop."""
        session, sample, movie = self._session, self._session.sample, self._session.movie
        if self.is_on:
            self.stop()
        elif sample and movie:
            with session.reporting():
                fit, place, index = (
                    sample.current(sample.fit),
                    self._layers.place(movie),
                    session.index,
                )
                real: Any = (self._layers.linked(movie) or [None])[0]  # `place` has found it
                looks = (tuple(real.contrast_limits), real.data.shape[real.ndim - 1])

                def make(_: Task) -> LayerData:
                    opened = movie.open()
                    return twin_layer(twin(fit, opened, index), opened, place, *looks)

                show = partial(self._show, movie, sample.fit, place)
                self._making.start(Task("Simulating the fit", make, show))

    def _show(
        self, movie: Input, fit: StoredResult[Any] | None, place: Placement, data: Any
    ) -> None:
        session = self._session
        if session.movie is None or session.movie.id != movie.id:
            return
        real = session.viewer.layers.selection.active
        self.layer = self._layers.add_overlay(movie, data, fit)
        session.viewer.layers.selection.active = real
        with suppress(AttributeError):  # older versions of napari can't label a layer
            self.layer.name_overlay.visible, self.layer.name_overlay.position = True, "top_right"
        self._layers.canvas.frame_later()
        session.say("Left: your movie. Right: cells simulated from the result. Do they move alike?")
        positions, began = place.slider_positions, time.monotonic()
        interval = movie.calibration[1] or 1.0

        def clock() -> None:
            frame = int((time.monotonic() - began) / interval) % len(positions)
            session.viewer.dims.set_point(place.slider_axis, float(positions[frame]))

        self._clock = clock
        self._timer.start(_STEP_MS)

    def _step(self) -> None:
        layers = self._session.viewer.layers
        if self.layer in layers and self.layer.visible and self._layers.canvas.active:
            self._clock()
        else:
            self.stop()

    def stop(self) -> None:
        """Stand still, and take the simulation away."""
        self._timer.stop()
        self._making.cancel()
        layer, self.layer = self.layer, None
        if layer is not None and layer in self._session.viewer.layers:
            self._session.viewer.layers.remove(layer)
            self._session.say("")
            self._layers.canvas.frame_later()
        self._changed()
