"""The menu that saves, exports and copies the result on show."""

import re
from collections.abc import Callable
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import Any

from qtpy.QtWidgets import QApplication, QMenu, QPushButton

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.fitting.result import FitResult
from napari_ddm.gui.context import Context
from napari_ddm.gui.reader import RESULT_SUFFIX
from napari_ddm.gui.widgets import dialogs
from napari_ddm.gui.workers.runner import Task

# By name, so that xarray and matplotlib are imported in a worker and only when needed.
_WRITERS = {
    "Save…": ("netcdf", "save", {RESULT_SUFFIX: "DDM result"}),
    "Export CSV…": ("tables", "write_csv", {".csv": "Table"}),
    "Export figure…": ("figures", "write_figure", {".png": "PNG", ".svg": "SVG", ".pdf": "PDF"}),
    "Write report…": ("report", "write_report", {".html": "Web page"}),
}


def _exporter(module: str, name: str) -> Any:
    return getattr(import_module(f"napari_ddm.export.{module}"), name)


def _table_text(result: FitResult) -> str:
    return "".join("\t".join(row) + "\n" for row in _exporter("tables", "parameter_table")(result))


def _script_text(result: Any) -> str:
    return _exporter("script", "python_script")(result)


class KeepButton(QPushButton):
    """Acts on the DICF, fit or scan of the tab in front."""

    def __init__(self, context: Context, subject: Callable[[], Any]) -> None:
        super().__init__("Save / export ▾")
        self._context, self._session, self._subject = context, context.session, subject
        self.setToolTip("Save, export or copy what this tab shows.")
        self._menu = menu = QMenu(self)
        actions = {text: partial(self._write, text) for text in _WRITERS}
        actions["Copy table"] = partial(self._copy, "table", _table_text)
        actions["Copy Python script"] = partial(self._copy, "script", _script_text)
        self.entries: dict[str, Any] = {text: menu.addAction(text) for text in actions}
        for text, action in actions.items():
            self.entries[text].triggered.connect(partial(self._act, action))
        menu.insertSeparator(self.entries["Copy table"])
        menu.aboutToShow.connect(self._enable)
        self.setMenu(menu)

    def _enable(self) -> None:
        self.entries["Copy table"].setEnabled(isinstance(self._subject(), FitResult))

    def _act(self, action: Callable[[Any], None], *_: object) -> None:
        with self._session.reporting():
            result, preview = self._subject(), self._session.preview
            if result is None:
                raise DDMError("This tab shows no result yet. Turn to one that does.")
            if preview is not None and result is preview.dicf:
                raise DDMError("This is only a preview. Wait for the whole DICF.")
            action(result)

    def _write(self, text: str, result: Any) -> None:
        module, name, kinds = _WRITERS[text]
        if isinstance(result, FitResult):
            stem = f"{result.dicfs[0].name} {result.model}"
        else:
            stem = f"{result.name} {'dicf' if isinstance(result, DICF) else result.kind}"
        start = self._context.folder / re.sub(r"\W+", "-", stem).strip("-")
        if (target := dialogs.ask_target(self, text.rstrip("…"), start, kinds)) is None:
            return
        path, overwrite = target

        def write(_: Task) -> Path:
            _exporter(module, name)(result, path, overwrite=overwrite)
            return path

        self._session.said.emit(f"Writing {path.name}…", False)
        self._context.writing.enqueue(Task(f"Writing {path.name}", write, self._context.saved))

    def _copy(self, what: str, make: Callable[[Any], str], result: Any) -> None:
        def copy(text: str) -> None:
            if (clipboard := QApplication.clipboard()) is not None:
                clipboard.setText(text)
                self._session.said.emit(f"The {what} is on the clipboard.", False)

        self._context.writing.enqueue(Task(f"Copying the {what}", lambda _: make(result), copy))
