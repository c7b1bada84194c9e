"""Keeps napari's layer list and the table of samples in step."""

from collections.abc import Hashable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from napari.layers import Image

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.gui.state.opening import open_paths
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.viewer.canvas import Canvas
from napari_ddm.gui.viewer.layers import (
    LayerData,
    alike_units,
    file_layer,
    origin_layer,
    recalibrate,
    refill,
)
from napari_ddm.gui.viewer.placement import Placement
from napari_ddm.gui.viewer.source import DERIVED, LayerSource
from napari_ddm.gui.workers.runner import Task
from napari_ddm.movie.sharing import Kept, sharing_files

# Each layer slows napari down, and removing one stalls it. Beyond these, the oldest is reused.
MOST_LAYERS = 8
_PIXEL_EVENTS = ("data", "scale", "units", "axis_labels")
_HOLDS = "ddm_holds"


def _shown_part(movie: Input) -> dict[str, Any]:
    """Return the choices that napari's sliders can't make: the image, and a position's burst."""
    axes = movie.opening.get("axes", {})
    if "burst" in axes:
        return {key: each for key, each in movie.opening.items() if key != "timestamps"}
    return {"axes": {"image": axes["image"]}} if "image" in axes else {}


def _key(movie: Input) -> Hashable:
    """Return what movies that can share a layer have in common."""
    if movie.tag or not movie.paths:
        return movie.tag or movie.id
    part = _shown_part(movie)
    axes = part.get("axes", {})
    return (movie.paths, str(part) if "burst" in axes else axes.get("image", 0))


class LayerList:
    """A movie that is added to napari becomes a sample, and a selected sample gets a layer."""

    def __init__(self, session: Session) -> None:
        self._session, self._layers = session, session.viewer.layers
        self.canvas = Canvas(session.viewer, session.owner)
        self.making = session.new_runner()
        self._linked: dict[Hashable, tuple[Any, LayerSource]] = {}
        self._made: list[Hashable] = []
        self._split: set[Hashable] = set()
        self._opened: Kept = {}
        self._names: dict[Hashable, str] = {}
        self._identities: dict[Hashable, str] = {}
        self._shown: Hashable = None
        self._acting, self._following = False, False
        self.canvas.listen(self._layers.events.inserted, self._inserted)
        self.canvas.listen(self._layers.events.removed, self._removed)
        self.canvas.listen(self._layers.selection.events.active, self._activated)
        session.selected.connect(self._show)
        session.thinned.connect(self._drop_unused)
        session.samples_changed.connect(self._drop_outdated)
        session.shown_changed.connect(self._keep_up)

    def follow(self, following: bool) -> None:
        """Start or stop. While the panel is closed, napari's layers are left alone."""
        self._following = self.canvas.active = following
        self.canvas.span_later()
        self.canvas.show_scale(None)
        if following:
            active = self._layers.selection.active
            for key in [k for k, (layer, _) in self._linked.items() if layer not in self._layers]:
                self._unlink(key)
            for layer in list(self._layers):
                if self._key_of(layer) is None:
                    self._adopt(layer)
            self._select(active)
            self._show()

    @contextmanager
    def _quietly(self) -> Iterator[None]:
        """Don't take our own changes to the layers for the user's."""
        before, self._acting = self._acting, True
        try:
            yield
        finally:
            self._acting = before

    @contextmanager
    def undisturbed(self) -> Iterator[None]:
        """Add or remove layers of results, and leave the selection as it was."""
        active = self._layers.selection.active
        with self._quietly():
            yield
            if active is not None and active in self._layers:
                self._layers.selection.active = active

    def linked(self, movie: Input | None) -> tuple[Any, LayerSource] | None:
        """Return the layer of a movie and what it offers, if it has one."""
        return self._linked.get(_key(movie)) if movie else None

    def place(self, movie: Input) -> Placement:
        """Return where the chosen part of a movie lies in the viewer."""
        if (linked := self.linked(movie)) is None:
            raise DDMError(f"{movie.name} is not among the layers. Click its sample to show it.")
        return Placement.of(*linked, movie.opening, movie.selection)

    def _key_of(self, layer: Any) -> Hashable:
        return next((key for key, (each, _) in self._linked.items() if each is layer), None)

    def _users(self, key: Hashable) -> list[tuple[Sample, int]]:
        """Return the samples whose movie has this key, the selected first, with its index."""
        samples = (*self._session.chosen[:1], *self._session.experiment.samples)
        return [(s, i) for s in samples for i, x in enumerate(s.inputs) if _key(x) == key]

    def _link(self, key: Hashable, layer: Any, source: LayerSource) -> None:
        self._linked[key], self._names[key] = (layer, source), layer.name
        for event in _PIXEL_EVENTS:
            getattr(layer.events, event).connect(self._pixels_changed)
        layer.events.name.connect(self._renamed)
        layer.events.visible.connect(self.canvas.span_later)

    def _unlink(self, key: Hashable) -> None:
        layer, _ = self._linked.pop(key)
        self._identities.pop(key, None)
        layer.events.disconnect(self)
        layer.events.visible.disconnect(self.canvas.span_later)
        self._made = [each for each in self._made if each != key]

    def _inserted(self, event: Any) -> None:
        if self._following and not self._acting and self._key_of(event.value) is None:
            self._adopt(event.value)
            self._select(event.value)

    def _adopt(self, layer: Any) -> None:
        if not isinstance(layer, Image) or DERIVED in layer.metadata:
            return
        if sum(size > 1 for size in layer.data.shape[: layer.ndim]) < 3:
            if not self._session.ids:
                self._session.say(f"{layer.name} is a single image. Add the whole stack or folder.")
            return
        with self._session.reporting():
            source = LayerSource.of_layer(layer)
            key: Hashable = (tuple(path.resolve() for path in source.paths), source.image or 0)
            if not source.paths or key in self._linked:
                key = str(layer.unique_id)
            self._link(key, layer, source)
            if not self._users(key):
                self._add_sample(key)

    def _add_sample(self, key: Hashable) -> None:
        layer, source = self._linked[key]
        if source.several and len(source.paths) == 1:
            self._add_samples(key, source.paths[0].resolve())
            return
        movie = Input.of(source.origin, layer.name, key if isinstance(key, str) else "")
        if source.image is not None:
            movie = movie.changed(opening={"axes": {"image": source.image}})
        sample = Sample.of([movie], self._session.recipe)
        self._session.add([sample])

    def _add_samples(self, key: Hashable, path: Path) -> None:
        """Make a sample of each position and burst of a layer's file, unless it has them."""
        samples = self._session.experiment.samples
        if own := [each.id for each in samples if any(x.paths == (path,) for x in each.inputs)]:
            self._session.select(own[:1])
        elif not (key in self._split and self._session.files.busy):
            self._split.add(key)
            open_paths(self._session, [path])

    def _activated(self, event: Any) -> None:
        if self._following and not self._acting:
            self._select(event.value)

    def _select(self, layer: Any) -> None:
        session = self._session
        if (key := self._key_of(layer)) is None or layer not in self._layers:
            return
        if session.movie is not None and _key(session.movie) == key:
            self._show()
        elif users := self._users(key):
            session.select([users[0][0].id], users[0][1])
        else:
            self._add_sample(key)

    def _removed(self, event: Any) -> None:
        if not self._following or (key := self._key_of(event.value)) is None:
            return
        ours, experiment = key in self._made, self._session.experiment
        self._unlink(key)
        # A layer that was only looked at leaves no row behind.
        busy = {experiment.measuring, *experiment.waiting}
        idle = {
            sample.id: sample.inputs[0]
            for sample, _ in self._users(key)
            if not (ours or sample.id in busy or sample.results)
            and len(sample.inputs) == 1
            and not sample.inputs[0].place
        }
        # Whoever removes a large array from napari wants its memory back, which Undo would hold.
        experiment.forget([each for each, movie in idle.items() if movie.held is not None])
        experiment.remove(list(idle))
        self._session.shown_changed.emit()

    def _drop_unused(self) -> None:
        """Remove the layers that were made for samples that have been deleted."""
        with self._quietly():
            self._drop([each for each in self._made if not self._users(each)])
            self._layers.selection.clear()
        self._show()

    def _drop_outdated(self) -> None:
        """Remove the overlays that no longer hold, and our layer of a file that was replaced."""
        samples, movie = self._session.experiment.samples, self._session.movie
        stale = [
            x for x in self._layers if _HOLDS in x.metadata and not x.metadata[_HOLDS](samples)
        ]
        if stale:
            self._session.say(f"The layer {stale[0].name} is removed, as it no longer holds.")
        key, now = (_key(movie), movie.stamp.identity) if movie else (None, "")
        if now and key in self._made and self._identities.setdefault(key, now) != now:
            stale.append(self._linked[key][0])
            self._unlink(key)
            self._opened.clear()
        if stale:
            with self._quietly():
                for layer in (each for each in stale if each in self._layers):
                    self._layers.remove(layer)
            self._show()

    def _renamed(self, event: Any) -> None:
        if not self._acting and (key := self._key_of(event.source)) is not None:
            old, self._names[key] = self._names[key], event.source.name
            ids = {s.id for s, _ in self._users(key) if s.name in (old, Path(old).stem)}
            self._session.experiment.edit(ids, name=event.source.name)

    def _pixels_changed(self, event: Any) -> None:
        layer = event.source
        if self._acting or (key := self._key_of(layer)) is None:
            return
        with self._session.reporting():
            source, users = LayerSource.of_layer(layer), self._users(key)
            if source.origin is not self._linked[key][1].origin:
                self._unlink(key)
                self._link(tag := str(layer.unique_id), layer, source)
                for sample, index in users:
                    movie = replace(sample.inputs[index].changed(origin=source.origin), tag=tag)
                    self._session.experiment.update(sample.id, partial(_with_movie, movie))
                self._session.inspect([sample.id for sample, _ in users])

    def _keep_up(self) -> None:
        movie = self._session.movie
        if (movie and _key(movie)) != self._shown:
            self._show()
        elif self._following and not self._acting and self._calibrate():
            self._show(activate=False)

    def _show(self, activate: bool = True) -> None:
        movie = self._session.movie
        self._shown = key = movie and _key(movie)
        if not self._following or self._acting or not self._session.ids:
            return
        others = [layer for layer, _ in self._linked.values()]
        with self._quietly():
            if movie and key in self._linked:
                layer, source = self._linked[key]
                self._calibrate()
                if activate:
                    self._layers.selection.active = layer
                name = movie.opening.get("time_axis", source.time_axis)
                time = source.positions(layer).get(name or "")
                self.canvas.bring_forward(layer, others + self._overlays(key), time)
                return
            self._layers.selection.clear()
            if movie and movie.has_movie:
                self.making.supersede(Task("Showing", partial(self._layer_data, movie), self._put))
            else:  # another sample's movie would pass for this one's
                self.canvas.show_scale(None)
                for layer in others + self._overlays(key):
                    layer.visible = False

    def _layer_data(self, movie: Input, _: Task) -> tuple[Hashable, LayerData | None]:
        try:
            if not movie.paths:
                return _key(movie), origin_layer(movie.origin)
            # Going from well to well must not read the whole plate's index each time.
            with sharing_files(self._opened if movie.place else None):
                pixels, options, kind = file_layer(movie.paths, _shown_part(movie))
        except DDMError:
            return _key(movie), None
        if "burst" in movie.place or "image" in movie.place:
            options["name"] = movie.name
        return _key(movie), (pixels, options, kind)

    def add_overlay(
        self, movie: Input, data: LayerData, result: StoredResult[Any] | None = None
    ) -> Any:
        """Lay something over a movie, until that changes or the `result` shown goes stale."""

        def looks(each: Input) -> object:
            return each.id, each.stamp.identity, each.calibration

        def holds(samples: Sequence[Sample]) -> bool:
            if result is not None:
                return any(result in each.results and not each.outdated(result) for each in samples)
            return looks(movie) in (looks(x) for each in samples for x in each.inputs)

        data[1]["metadata"] |= {DERIVED: _key(movie), _HOLDS: holds}
        return self.canvas.add(data)

    def _overlays(self, but: Hashable) -> list[Any]:
        marks = ((layer, layer.metadata.get(DERIVED, True)) for layer in self._layers)
        return [layer for layer, mark in marks if mark is not True and mark != but]

    def _put(self, made: tuple[Hashable, LayerData | None]) -> Iterator[None]:
        key, data = made
        if key != self._shown or key in self._linked:
            return
        if data is None:  # the table says why it can't be read
            for layer, _ in self._linked.values():
                layer.visible = False
            return
        layer = self._reuse(data) or (yield from self.canvas.prepare(data))
        self._link(key, layer, LayerSource.of_layer(layer))
        self._made.append(key)
        self._calibrate()
        if layer not in self._layers:
            with self._quietly():
                self.canvas.add_unselected(layer)
        yield
        self._show()
        self._session.shown_changed.emit()

    def _reuse(self, data: LayerData) -> Any:
        pixels, options, _ = data
        alike = [key for key in self._made if self._linked[key][0].ndim == pixels.ndim]
        if len(self._made) < MOST_LAYERS or not alike or "metadata" not in options:
            return None
        layer = self._linked[alike[0]][0]
        self._unlink(alike[0])
        refill(layer, data)
        return layer

    def _calibrate(self) -> bool:
        """Give the layers their samples' calibration, and return whether any changed."""
        samples = (*self._session.experiment.samples, *self._session.chosen[:1])
        movies = {_key(x): x for each in samples for x in each.inputs if x.header}
        changed = False
        with self._quietly():
            for key, (layer, source) in self._linked.items():
                if (movie := movies.get(key)) is not None:
                    time = movie.opening.get("time_axis", source.time_axis)
                    changed |= recalibrate(layer, source, time, *movie.calibration)
            # One hidden layer without units makes napari drop those of all, and the scale bar.
            if self._shown in self._made:
                shown, _ = self._linked[self._shown]
                self._drop([k for k in self._made if not alike_units(self._linked[k][0], shown)])
        return changed

    def _drop(self, keys: Sequence[Hashable]) -> None:
        for key in keys:
            layer, _ = self._linked[key]
            self._unlink(key)
            if layer in self._layers:
                self._layers.remove(layer)


def _with_movie(movie: Input, sample: Sample) -> Sample:
    return sample.with_input(movie.id, lambda _: movie)
