"""Ties fields to the selected samples. A field holds no value of its own that could go stale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from napari_ddm.dicf.settings import DICF_SETTINGS
from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.fitting.settings import FIT_SETTINGS
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets import fields
from napari_ddm.gui.widgets.parsing import indices_text, read_indices, read_range
from napari_ddm.settings import Setting

_DIFFERS = "differs"
_PARTS = {"dicf": DICF_SETTINGS, "fit": FIT_SETTINGS}


def _number_text(value: float | None) -> str:
    return "" if value is None else f"{value:.6g}"


def _texts(setting: Setting, value: Any) -> tuple[str, ...]:
    """Return a setting's value as its fields show it; blank for its default, or an open end."""
    if setting.form == "range":
        low, high = value or (0.0, 1e9)
        return _number_text(low or None), _number_text(high if high < 1e9 else None)
    if value == setting.default:
        return ("",)
    if setting.form == "counts":
        return (indices_text(value),)
    return (value if isinstance(value, str) else _number_text(value),)


def _value(setting: Setting, texts: Sequence[str]) -> Any:
    """Return the value that was typed into a setting's fields."""
    if setting.form == "range":
        return read_range(f"the range of {setting.label.lower()}", texts[0], texts[1], setting.unit)
    if setting.form == "counts":
        return tuple(read_indices(setting.label, texts[0])) or None
    return (texts[0].strip() or None) if setting.form == "text" else setting.read(texts[0])


@dataclass(eq=False)
class _Typed:
    """Text fields that together give one value."""

    natives: list[Any]
    blanks: list[str]
    show: Callable[[], Sequence[tuple[str, ...]]]
    apply: Callable[..., object]
    shown: tuple[str, ...] = ()
    is_rejected: bool = False

    @property
    def texts(self) -> tuple[str, ...]:
        return tuple(native.text() for native in self.natives)


class Bindings:
    """Fills a form's fields whenever the selected samples change, and passes edits on to them."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._typed: list[_Typed] = []
        self._chosen: list[tuple[Any, Callable[[], Any]]] = []
        self._selection: object = None
        session.shown_changed.connect(self.fill)

    def text(
        self,
        boxes: Sequence[Any],
        show: Callable[[], Sequence[tuple[str, ...]]],
        apply: Callable[..., object],
    ) -> None:
        """`show` gives the fields' texts for each selected sample, and `apply` takes new ones."""
        natives = [field.native for field in boxes]
        typed = _Typed(natives, [native.placeholderText() for native in natives], show, apply)
        self._typed.append(typed)
        for native in natives:
            native.editingFinished.connect(partial(self._commit, typed))

    def choice(self, field: Any, show: Callable[[], Any], apply: Callable[[Any], object]) -> None:
        """The same for a list, tick box or spin box, which shows the first sample's value."""

        def commit(value: Any) -> None:
            with self._session.reporting():
                apply(value)
            self.fill()

        self._chosen.append((field, show))
        field.changed.connect(commit)

    def movie_setting(self, setting: Setting, show: Callable[[Input], Any], **looks: str) -> Any:
        """Return the field of a number or range of each selected movie, tied to those."""
        session, field = self._session, fields.setting_field(setting, **looks)

        def apply(value: Any) -> None:
            session.edit_movies(lambda movie: movie.changed(**{setting.name: value}))

        self._typed_setting(field, setting, lambda: list(map(show, session.movies)), apply)
        return field

    def setting(self, part: str, name: str) -> Any:
        """Return the field of one of the recipe's "dicf" or "fit" settings, tied to it."""
        setting = _PARTS[part][name]
        field, values = fields.setting_field(setting), partial(self._values, part, name)
        apply = partial(self._set, part, name)
        if setting.form == "switch":
            self.choice(field, lambda: values()[0], apply)
        elif setting.form == "choice":
            self.choice(field, lambda: values()[0] or "", lambda value: apply(value or None))
        else:
            self._typed_setting(field, setting, values, apply)
        return field

    def _typed_setting(
        self,
        field: Any,
        setting: Setting,
        values: Callable[[], list[Any]],
        apply: Callable[[Any], object],
    ) -> None:
        self.text(
            list(field) if setting.form == "range" else [field],
            lambda: [_texts(setting, value) for value in values()],
            lambda *texts: apply(_value(setting, texts)),
        )

    def _values(self, part: str, name: str) -> list[Any]:
        recipes = [each.recipe for each in self._session.chosen] or [self._session.recipe]
        return [getattr(getattr(recipe, part), name) for recipe in recipes]

    def _set(self, part: str, name: str, value: Any) -> None:
        def change(recipe: Recipe) -> Recipe:
            return replace(recipe, **{part: replace(getattr(recipe, part), **{name: value})})

        self._session.edit_settings(change)

    def _commit(self, typed: _Typed) -> None:
        session, texts = self._session, typed.texts
        if was_wrong := session.mistakes.pop(typed, None):
            session.say("")
        typed.is_rejected = False
        if texts != typed.shown:
            before, typed.shown = typed.shown, texts
            try:
                typed.apply(*texts)
            except DDMError as error:
                # The text stays, and keeps Measure from using the value that it should replace.
                typed.shown, session.mistakes[typed] = before, str(error)
                session.say(str(error), True)
        for native in typed.natives:
            native.setModified(typed in session.mistakes)  # else Ctrl+Z is the experiment's
        if was_wrong or typed in session.mistakes:
            session.shown_changed.emit()
        self.fill()

    def fill(self) -> None:
        """Show the values of the selected samples, except where the user is still typing."""
        session = self._session
        moved = self._selection != (selection := (session.ids, session.index))
        self._selection = selection
        for typed in self._typed:
            # Unlike hasFocus, this holds while another program's window is in front.
            focused = any(each.window().focusWidget() is each for each in typed.natives)
            mistake = session.mistakes.get(typed, "")
            busy, typed.is_rejected = mistake or (focused and not typed.is_rejected), bool(mistake)
            for native in typed.natives:
                fields.mark_rejected(native, bool(mistake))
            if busy and not moved and typed.texts != typed.shown:
                continue
            values = set(typed.show())
            differs = len(values) > 1
            typed.shown = values.pop() if len(values) == 1 else ("",) * len(typed.natives)
            for native, text, blank in zip(typed.natives, typed.shown, typed.blanks, strict=True):
                if native.text() != text:
                    native.setText(text)
                    native.setCursorPosition(0)
                native.setPlaceholderText(_DIFFERS if differs else blank)
        for field, show in self._chosen:
            if field.value != (value := show()):
                with field.changed.blocked():
                    field.value = value
