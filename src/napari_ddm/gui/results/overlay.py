"""Lays a result's tracks on its movie, or else trails of what moves."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.state.layer_list import LayerList
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.cells import tail_frames, track_layers, trail_layer
from napari_ddm.gui.viewer.layers import LayerData
from napari_ddm.gui.viewer.placement import Placement
from napari_ddm.gui.workers.runner import Task
from napari_ddm.plots.tracks import bars_of


class Overlay:
    """Its layers last until they are hidden, or their result is no longer the one on show.

    Attributes:
        is_wanted: False once the user has hidden them.
        bar: The bar of the histogram whose cells alone are shown.
    """

    def __init__(self, session: Session, layers: LayerList, changed: Callable[[], object]) -> None:
        self._session, self._layers, self._changed = session, layers, changed
        self._making = session.new_runner(reported=True)
        self.layers: list[Any] = []
        self.is_wanted = True
        self.bar: int | None = None
        self._shown: object = None
        session.shown_changed.connect(self._drop_if_outdated)
        layers.making.changed.connect(changed)

    @property
    def kind(self) -> str:
        """What there is to show: "tracks", "trails" or nothing."""
        if (fit := self._fit()) is None:
            return ""
        if fit.tracks is not None:
            return "tracks" if fit.tracks.index == self._session.index else ""
        return "trails" if fit.untracked else ""

    def _fit(self) -> FitResult | None:
        """Return the result on show, if it is current and its movie is among the layers."""
        sample, movie = self._session.sample, self._session.movie
        if not (sample and movie and movie.has_movie and self._layers.linked(movie)):
            return None
        is_current = sample.fit and sample.fit.loaded and not sample.outdated(sample.fit)
        return sample.fit.value if sample.fit and is_current else None

    def _subject(self) -> object:
        """Return what changes whenever the layers must."""
        fit, movie = self._fit(), self._session.movie
        if not (self.kind and fit and movie and self._layers.canvas.active):
            return None
        real = (self._layers.linked(movie) or [None])[0]
        return fit.tracks, movie.id, movie.calibration, movie.selection, id(real)

    def _drop_if_outdated(self) -> None:
        if self._shown is not None and self._shown != self._subject():
            self.bar = None
            self._clear()

    def _clear(self) -> None:
        self._making.cancel()
        listed, layers, self.layers, self._shown = (
            self._session.viewer.layers,
            self.layers,
            [],
            None,
        )
        with self._layers.undisturbed():
            for layer in (each for each in layers if each in listed):
                listed.remove(layer)

    def toggle(self) -> None:
        """Hide them, or show them again."""
        self.is_wanted = not self.is_wanted
        self.pick(None)

    def pick(self, bar: int | None) -> None:
        """Show only the cells of one bar of the histogram, or with None all."""
        self.bar, self.is_wanted = bar, self.is_wanted or bar is not None
        self._clear()
        self._changed()

    def show(self) -> None:
        """Put the layers of the result on show in place, unless they are there."""
        fit, movie, subject = self._fit(), self._session.movie, self._subject()
        if not (self.is_wanted and fit and movie and subject) or self._shown == subject:
            return
        self._clear()
        self._shown = subject
        with suppress(DDMError):  # nothing can lie on a layer whose time has no slider
            place, bar, tracks = self._layers.place(movie), self.bar, fit.tracks

            def make(_: Task) -> list[LayerData]:
                if tracks is None:
                    return [trail_layer(movie.open(), place)]
                chosen = None if bar is None else bars_of(tracks) == bar
                return track_layers(tracks, place, movie.name, chosen)

            self._making.start(
                Task(
                    "Drawing the cells",
                    make,
                    partial(self._put, place, movie.calibration[1] or 1.0),
                )
            )

    def _put(self, place: Placement, interval: float, made: list[LayerData]) -> Iterator[None]:
        for data in made:
            with self._layers.undisturbed():
                self.layers.append(self._layers.canvas.add(data))
            yield
        # At the start of the movie, no cell has a path behind it yet.
        dims, positions = self._session.viewer.dims, place.slider_positions
        drawn = positions[min(tail_frames(len(positions), interval), len(positions) // 2)]
        if made and dims.point[place.slider_axis] < drawn:
            dims.set_point(place.slider_axis, float(drawn))
