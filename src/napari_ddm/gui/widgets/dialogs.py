"""The questions that the panels ask."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtWidgets import (
    QComboBox,
    QDialog,
    QDialogButtonBox,
    QFileDialog,
    QFormLayout,
    QInputDialog,
    QLineEdit,
    QMessageBox,
    QWidget,
)

from napari_ddm.gui.widgets.fields import Note
from napari_ddm.importing.questions import Question
from napari_ddm.text.phrases import listing, with_unit


def ask_files(parent: QWidget, title: str, folder: Path, filters: str) -> list[Path]:
    """Return the files that the user picks."""
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(folder), filters)
    # Dialogs give the names in any order; people put movie2 before movie10.
    names.sort(key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(20), name.lower()))
    return [Path(name) for name in names]


def ask_folder(parent: QWidget, title: str, folder: Path) -> list[Path]:
    """Return the folder that the user picks, if any."""
    name = QFileDialog.getExistingDirectory(parent, title, str(folder))
    return [Path(name)] if name else []


def ask_text(parent: QWidget, title: str, question: str) -> str:
    """Return the line that the user types; empty if they cancel."""
    text, accepted = QInputDialog.getText(parent, title, question)
    return text.strip() if accepted else ""


def ask_questions(
    parent: QWidget, why: str, questions: Sequence[Question]
) -> dict[str, str] | None:
    """Return the user's answers by name, or None if they cancel. No answer is suggested."""
    dialog, answers = QDialog(parent), dict[str, Any]()
    dialog.setWindowTitle("DDM")
    layout = QFormLayout(dialog)
    layout.addRow(Note(why))
    for question in questions:
        field: Any = QLineEdit()
        if question.choices:
            field = QComboBox()
            field.addItems(["", *question.choices])
        layout.addRow(Note(with_unit(question.label, question.unit)), field)
        answers[question.name] = field.currentText if question.choices else field.text
    buttons = QDialogButtonBox.StandardButton
    box = QDialogButtonBox(buttons.Ok | buttons.Cancel)
    box.accepted.connect(dialog.accept)
    box.rejected.connect(dialog.reject)
    layout.addRow(box)
    dialog.setMinimumWidth(420)
    accepted = dialog.exec()
    given = {name: read().strip() for name, read in answers.items()}
    dialog.deleteLater()
    return {name: text for name, text in given.items() if text} if accepted else None


def confirm(parent: QWidget, question: str) -> bool:
    """Return whether the user answers yes; the default is no."""
    buttons = QMessageBox.StandardButton
    box = QMessageBox(QMessageBox.Icon.Question, "DDM", question, buttons.Yes | buttons.No, parent)
    box.setTextFormat(Qt.TextFormat.PlainText)
    box.setDefaultButton(buttons.No)
    answer = box.exec()
    box.deleteLater()
    return bool(answer == buttons.Yes)


def ask_target(
    parent: QWidget, title: str, stem: Path, kinds: dict[str, str], beside: Sequence[str] = ()
) -> tuple[Path, bool] | None:
    """Return where to write, with a suffix of `kinds`, and whether the user agreed to overwrite.

    `beside` has the endings of further files that are written under the same name.
    """
    filters = {f"{kind} (*{suffix})": suffix for suffix, kind in kinds.items()}
    # The dialog's own question would come before the suffix is added, about another file.
    name, chosen = QFileDialog.getSaveFileName(
        parent, title, str(stem), ";;".join(filters), "", QFileDialog.Option.DontConfirmOverwrite
    )
    if not name:
        return None
    if not name.lower().endswith(tuple(kinds)):
        name += filters.get(chosen, next(iter(kinds)))
    path = Path(name)
    written = [path, *(path.with_name(path.stem + end) for end in beside)]
    if names := [each.name for each in written if each.exists()]:
        words = "exist already. Replace them?" if names[1:] else "exists already. Replace it?"
        if not confirm(parent, f"{listing(names)} {words}"):
            return None
    return path, bool(names)
