"""Ties fields to the selected samples. A field holds no value of its own that could go stale."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.recipe import Recipe
from napari_ddm.gui.state.session import Session
from napari_ddm.gui.widgets.parsing import read_range

_DIFFERS = "differs"


def number_text(value: float | None) -> str:
    """Return a number as a field shows it; blank for None."""
    return "" if value is None else f"{value:.6g}"


def range_texts(pair: Sequence[float] | None) -> tuple[str, str]:
    """Return the two ends of a range; blank where it is open."""
    low, high = pair or (0.0, 1e9)
    return number_text(low or None), number_text(high if high < 1e9 else None)


@dataclass(eq=False)
class _Typed:
    """Text fields that together give one value."""

    natives: list[Any]
    blanks: list[str]
    show: Callable[[], Sequence[tuple[str, ...]]]
    apply: Callable[..., object]
    shown: tuple[str, ...] = ()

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
        fields: Sequence[Any],
        show: Callable[[], Sequence[tuple[str, ...]]],
        apply: Callable[..., object],
    ) -> None:
        """`show` gives the fields' texts for each selected sample, and `apply` takes new ones."""
        natives = [field.native for field in fields]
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

    def movie_text(
        self, field: Any, name: str, read: Callable[[str], Any], show: Callable[[Input], Any]
    ) -> None:
        """Tie a text field to a number of each selected movie."""
        session = self._session

        def apply(text: str) -> None:
            value = read(text)
            session.edit_movies(lambda movie: movie.changed(**{name: value}))

        self.text([field], lambda: [(number_text(show(x)),) for x in session.movies], apply)

    def setting(self, field: Any, part: str, name: str) -> None:
        """Tie a list or tick box to a field of the recipe's "dicf" or "fit" settings."""
        self.choice(field, lambda: self._values(part, name)[0], partial(self._set, part, name))

    def setting_text(
        self,
        field: Any,
        part: str,
        name: str,
        read: Callable[[str], Any],
        show: Callable[[Any], str] = number_text,
    ) -> None:
        """The same for a text field."""
        self.text(
            [field],
            lambda: [(show(value),) for value in self._values(part, name)],
            lambda text: self._set(part, name, read(text)),
        )

    def setting_range(self, fields: Sequence[Any], part: str, name: str, what: str) -> None:
        """The same for the two ends of a range."""
        self.text(
            fields,
            lambda: [range_texts(value) for value in self._values(part, name)],
            lambda low, high: self._set(part, name, read_range(what, low, high)),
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
        if session.mistakes.pop(typed, None):
            session.say("")
        if texts != typed.shown:
            before, typed.shown = typed.shown, texts
            try:
                typed.apply(*texts)
            except DDMError as error:
                # The text stays, and keeps Measure from using the value that it should replace.
                typed.shown, session.mistakes[typed] = before, str(error)
                session.say(str(error), True)
            self.fill()

    def fill(self) -> None:
        """Show the values of the selected samples, except where the user is still typing."""
        session = self._session
        moved = self._selection != (selection := (session.ids, session.index))
        self._selection = selection
        for typed in self._typed:
            # Unlike hasFocus, this holds while another program's window is in front.
            focused = any(each.window().focusWidget() is each for each in typed.natives)
            busy = focused or typed in session.mistakes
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
