"""What another program's file can lack, and how it is asked for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_choice, check_count, check_number
from napari_ddm.text.phrases import listing
from napari_ddm.text.units import per_micrometre, read_quantity


@dataclass(frozen=True)
class Question:
    """One thing to ask the user.

    Attributes:
        name: The keyword of `load` that answers it.
        label: As shown to people.
        unit: Of a number.
        choices: The possible answers; without any, a number above 0 is wanted (for "lags", text).
    """

    name: str
    label: str
    unit: str = ""
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        detail = " or ".join(map(repr, self.choices)) or self.unit
        return f"{self.name} ({self.label[0].lower()}{self.label[1:]}: {detail})"


PER_PIXEL = "1/pixel"
PIXEL_SIZE = Question("pixel_size", "Pixel size", "µm")
FRAME_INTERVAL = Question("frame_interval", "Frame interval", "s")
K_UNIT = Question("k_unit", "Unit of k", choices=("1/um", "1/nm", "1/mm", "1/cm", "1/m", PER_PIXEL))
LAGS = Question("lags", "Lags in frames", "'all' for 1, 2, 3, …, or a list")
ROWS = Question("rows", "What the matrix has one row for", choices=("lag", "k"))
FIRST_RING = Question(
    "first_ring", "Number of the first ring, the last being at Nyquist", choices=("0", "1")
)
MATRIX = Question("matrix", "Variable that holds the DDM matrix")
_READ_AS = {PIXEL_SIZE: "µm/pixel", FRAME_INTERVAL: "s/frame"}
_NAMES = (
    *(q.name for q in (PIXEL_SIZE, FRAME_INTERVAL, K_UNIT, LAGS, ROWS, FIRST_RING, MATRIX)),
    "mask_axes",
)


class IncompleteFileError(DDMError):
    """A file lacks something that a DICF needs. Call `load` again with answers to `questions`."""

    def __init__(self, message: str, questions: tuple[Question, ...] = ()) -> None:
        super().__init__(message)
        self.questions = questions

    @property
    def missing(self) -> tuple[str, ...]:
        """The keywords of `load` to give."""
        return tuple(question.name for question in self.questions)


class Answers:
    """What the user says about one file. It remembers which answers were `used`."""

    def __init__(self, name: str, given: Mapping[str, Any]) -> None:
        self.name = name
        self._given = {
            check_choice("option of load", key, _NAMES): value
            for key, value in given.items()
            if value is not None and value is not False
        }
        self.used: dict[str, Any] = {}

    def has(self, question: Question) -> bool:
        """Return whether `question` is answered."""
        return question.name in self._given

    def require(self, lack: str, *questions: Question) -> None:
        """Ask at once for those of `questions` that are open, since the file `lack`s them."""
        if unanswered := tuple(question for question in questions if not self.has(question)):
            wanted = listing(map(str, unanswered))
            raise IncompleteFileError(f"{self.name} {lack}. Give {wanted}.", unanswered)

    def number(self, question: Question) -> float:
        """Return an answer that is a number above 0, or its text."""
        given = self._given[question.name]
        if isinstance(given, str):
            given = read_quantity(question.name, given, _READ_AS[question])
        number = check_number(question.name, given, above=True)
        self.used[question.name] = number
        return number

    def choice(self, question: Question) -> str:
        """Return an answer that is one of the question's choices."""
        text = str(self._given[question.name])
        if question is K_UNIT:
            same = (
                unit for unit in question.choices if per_micrometre(unit) == per_micrometre(text)
            )
            text = next(same, text) if per_micrometre(text) else text.replace("rad/", "1/")
        self.used[question.name] = check_choice(question.name, text, question.choices)
        return text

    def lags(self, count: int) -> np.ndarray:
        """Return the `count` lags in frames."""
        given = self._given[LAGS.name]
        if isinstance(given, str) and given.strip() == "all":
            self.used[LAGS.name] = "all"
            return np.arange(1.0, count + 1)
        listed = re.findall(r"[^\s,;\[\]]+", given) if isinstance(given, str) else np.ravel(given)
        self.used[LAGS.name] = lags = [
            check_count("A lag (in frames)", _parsed(lag), 0) for lag in listed
        ]
        if len(lags) != count:
            raise DDMError(f"{self.name} has {count} lags, not {len(lags)}. List them all.")
        return np.array(lags, float)

    def mask_axes(self) -> bool:
        """Return whether the modes on the k axes are to be left out."""
        wanted = str(self._given.get("mask_axes")).lower() in ("true", "yes", "1")
        if "mask_axes" in self._given:
            self.used["mask_axes"] = wanted
        return wanted

    def unused(self) -> list[str]:
        """Return the answers that the file had no use for."""
        return [name for name in self._given if name not in self.used]


def _parsed(value: Any) -> Any:
    """Return text as the number that it spells, if it does, since forms and flags give text."""
    try:
        return float(value) if isinstance(value, str) else value
    except ValueError:
        return value
