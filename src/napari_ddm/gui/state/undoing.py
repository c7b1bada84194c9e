"""Undo and Redo in the window: what they are called, what follows them, and their keys."""

from collections.abc import Callable
from contextlib import suppress
from functools import partial
from typing import Any, cast

from napari.layers import Image
from napari.utils.key_bindings import coerce_keybinding
from qtpy.QtCore import QEvent, QObject, Qt
from qtpy.QtWidgets import QAbstractItemView, QLineEdit

from napari_ddm.gui.state.session import Session

_KEYS = (QEvent.Type.ShortcutOverride, QEvent.Type.KeyPress)
# Ctrl+Y is napari's key for 3D there.
_ON_THE_CANVAS = {"Control-Z": False, "Control-Shift-Z": True}


def title(session: Session, redo: bool) -> str:
    """Return such as "Undo: set the group of 12 samples"; empty if there is no such step."""
    history = session.experiment.history
    step = history.to_redo if redo else history.to_undo
    return f"{'Redo' if redo else 'Undo'}: {step.name}" if step else ""


def move(session: Session, redo: bool) -> None:
    """Undo or redo a step, and show what came back."""
    experiment = session.experiment
    before = {each.id: each for each in experiment.samples}
    session.forget_mistakes()
    if (step := experiment.redo() if redo else experiment.undo()) is None:
        session.say(f"There is nothing to {'redo' if redo else 'undo'}.")
        return
    if step in session.recipes_around:
        session.recipe = session.recipes_around[step][redo]
    samples = experiment.samples
    if back := [each.id for each in samples if each.id not in before]:
        session.select(back[:1])
    elif not session.ids:
        session.select([each.id for each in samples[:1]])
    if before.keys() - {each.id for each in samples}:
        session.thinned.emit()
    # Their movies may have changed while they were out of sight.
    session.inspect([each.id for each in samples if each is not before.get(each.id)])
    session.say(f"{'Redone' if redo else 'Undone'}: {step.name}.")


class UndoKeys(QObject):
    """Takes the keys in our panels, and on the canvas those that no layer has a use for."""

    def __init__(self, session: Session, *panels: Any) -> None:
        super().__init__(cast(Any, session.owner))
        self._session = session
        self._bound: dict[str, Callable[[Any], None]] = {}
        for panel in panels:
            # Other widgets pass the keys that they don't know on to the panel.
            greedy = (*panel.findChildren(QLineEdit), *panel.findChildren(QAbstractItemView))
            for widget in (panel, *greedy):
                widget.installEventFilter(self)

    def eventFilter(self, watched: Any, event: Any) -> bool:
        if event.type() not in _KEYS or event.key() not in (Qt.Key.Key_Z, Qt.Key.Key_Y):
            return False
        held, modifier = event.modifiers(), Qt.KeyboardModifier
        # AltGr, which types letters, is Ctrl+Alt on Windows.
        if not held & modifier.ControlModifier or held & modifier.AltModifier:
            return False
        if isinstance(watched, QLineEdit) and watched.isModified():
            return False  # the text that is being typed has its own Undo
        if event.type() == QEvent.Type.KeyPress:
            move(self._session, event.key() == Qt.Key.Key_Y or bool(held & modifier.ShiftModifier))
        event.accept()
        return True

    def use_canvas(self, used: bool) -> None:
        """Take or give back the viewer's keys, which come after those of its active layer."""
        viewer = self._session.viewer
        while self._bound:
            key, action = self._bound.popitem()
            if viewer.keymap.get(coerce_keybinding(key)) is action:
                viewer.bind_key(key, None)
        for key, redo in _ON_THE_CANVAS.items() if used else ():
            with suppress(ValueError):  # another plugin has it
                viewer.bind_key(key, action := _on_canvas(partial(move, self._session, redo)))
                self._bound[key] = action


def _on_canvas(act: Callable[[], None]) -> Callable[[Any], None]:
    def undo_or_redo(viewer: Any) -> None:
        # Whoever has just drawn a shape or a point means that.
        if isinstance(viewer.layers.selection.active, Image | None):
            act()

    return undo_or_redo
