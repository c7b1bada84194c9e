"""The questions that the panels ask."""

from pathlib import Path

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QFileDialog, QMessageBox, QWidget


def ask_files(parent: QWidget, title: str, folder: Path, filters: str) -> list[Path]:
    """Return the files that the user picks."""
    names, _ = QFileDialog.getOpenFileNames(parent, title, str(folder), filters)
    return [Path(name) for name in names]


def ask_folder(parent: QWidget, title: str, folder: Path) -> list[Path]:
    """Return the folder that the user picks, if any."""
    name = QFileDialog.getExistingDirectory(parent, title, str(folder))
    return [Path(name)] if name else []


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
    parent: QWidget, title: str, stem: Path, kinds: dict[str, str]
) -> tuple[Path, bool] | None:
    """Return where to write, with a suffix of `kinds`, and whether the user agreed to overwrite."""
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
    exists = path.exists()
    if exists and not confirm(parent, f"{path.name} exists already. Replace it?"):
        return None
    return path, exists
