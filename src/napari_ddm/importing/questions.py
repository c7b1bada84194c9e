"""What another program's file can lack, and how it is asked for."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from napari_ddm.errors import DDMError, check_choice, check_count, check_number
from napari_ddm.messages.message import Mention, Message
from napari_ddm.movie.settings import MOVIE_SETTINGS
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

    @property
    def wanted(self) -> Message:
        """How a message asks for the answer."""
        detail = " or ".join(map(repr, self.choices)) or self.unit
        meaning = f" ({self.label[0].lower()}{self.label[1:]}: {detail})"
        if self.name in MOVIE_SETTINGS:
            return Message(Mention(self.name + meaning, self.name))
        return Message(Mention(self.name, "answers", {self.name: "VALUE"}), meaning)

    def __str__(self) -> str:
        return str(self.wanted)


PER_PIXEL, RING = "1/pixel", "ring"
PIXEL_SIZE, FRAME_INTERVAL = (
    Question(name, MOVIE_SETTINGS[name].label, MOVIE_SETTINGS[name].unit)
    for name in ("pixel_size", "frame_interval")
)
K_UNIT = Question(
    "k_unit", "Unit of k", choices=("1/um", "1/nm", "1/mm", "1/cm", "1/m", PER_PIXEL, RING)
)
SIDE = Question("side", "Side of the frames that were transformed", "pixels")
LAGS = Question("lags", "Lags in frames", "'all' for 1, 2, 3, …, or a list")
ROWS = Question("rows", "What the matrix has one row for", choices=("lag", "k"))
FIRST_RING = Question(
    "first_ring", "Number of the first ring, the last being at Nyquist", choices=("0", "1")
)
MATRIX = Question("matrix", "Variable that holds the DDM matrix")
FRAMES = Question("frames", "Frames of the movie")
_NAMES = (
    *(q.name for q in (PIXEL_SIZE, FRAME_INTERVAL, K_UNIT, LAGS, ROWS, FIRST_RING, MATRIX)),
    FRAMES.name,
    SIDE.name,
    "mask_axes",
)


class IncompleteFileError(DDMError):
    """A file lacks something that a DICF needs. Call `load` again with answers to `questions`.

    `lack` is the message without its remedy, for a form that asks the questions itself.
    """

    def __init__(self, message: str, questions: tuple[Question, ...] = (), lack: str = "") -> None:
        super().__init__(message)
        self.questions, self.lack = questions, lack or message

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
            wanted = [part for question in unanswered for part in (" and ", question.wanted)]
            finding = f"{self.name} {lack}."
            raise IncompleteFileError(
                Message(finding, " Give ", *wanted[1:], "."), unanswered, finding
            )

    def number(self, question: Question) -> float:
        """Return an answer that is a number above 0, or its text."""
        given = self._given[question.name]
        if isinstance(given, str):
            given = read_quantity(question.name, given, MOVIE_SETTINGS[question.name].full_unit)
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

    def count(self, question: Question) -> int:
        """Return an answer that counts frames or pixels."""
        self.used[question.name] = check_count(
            question.name, _parsed(self._given[question.name]), 2
        )
        return int(self.used[question.name])

    def frames(self) -> int | None:
        """Return the number of frames behind the matrix, if that was given."""
        return self.count(FRAMES) if self.has(FRAMES) else None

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
