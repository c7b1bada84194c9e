"""What is remembered between sessions: named calibrations, the last folder, recent experiments."""

import json
import os
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from napari_ddm.errors import DDMError, check_number
from napari_ddm.experiment.storage.locking import WriterLock
from napari_ddm.export.atomic import patiently, prepare_folder, set_aside, write_bytes
from napari_ddm.text.nesting import parse_json

Calibration = tuple[float | None, float | None]
"""The pixel size in µm and the frame interval in s; either may be left to the file."""
_MOST_RECENT = 10
_WAIT_S = 3.0


def home() -> Path:
    """Return the user's own folder for napari-ddm, which NAPARI_DDM_HOME overrules."""
    given = os.environ.get("NAPARI_DDM_HOME")
    return Path(given) if given else user_data_path("napari-ddm", appauthor=False)


class Remembered:
    """Reads and writes at each use, so that several windows share one memory.

    The calibrations have their file to themselves, so that only a change to them can harm them.
    """

    def __init__(self) -> None:
        self._calibrations, self._habits = home() / "remembered.json", home() / "recent.json"

    def _get(self, key: str, kind: type) -> Any:
        # Up to version 0.2, all was in the one file.
        own = [] if key == "calibrations" else [self._habits]
        for path in [*own, self._calibrations]:
            with suppress(DDMError):
                if isinstance(value := (_read(path) or {}).get(key), kind):
                    return value
        return kind()

    def _change(self, key: str, kind: type, change: Callable[[Any], Any]) -> None:
        path = self._calibrations if key == "calibrations" else self._habits
        prepare_folder(path.parent)
        lock = WriterLock(path.with_name(f".{path.name}.lock"))
        if not lock.take(_WAIT_S):
            raise DDMError(f"Another window is writing {path}. Try again.")
        try:
            if (content := _read(path)) is None:  # its calibrations may still be legible
                set_aside(path, path.with_suffix(".damaged"))
                content = {}
            old = content.get(key, self._get(key, kind))
            if (new := change(old if isinstance(old, kind) else kind())) != old:
                text = json.dumps(content | {key: new}, indent=1)
                write_bytes(text.encode(), path, overwrite=True)
        finally:
            lock.release()

    @property
    def folder(self) -> Path:
        """Where a file dialog starts: the last folder, or the nearest above it that is there."""
        last = Path(self._get("folder", str) or Path.cwd())
        return next(filter(os.path.isdir, (last, *last.parents)), Path.cwd())

    @folder.setter
    def folder(self, folder: Path) -> None:
        with suppress(DDMError):  # a convenience must not stop the work
            self._change("folder", str, lambda _: str(Path(folder).absolute()))

    @property
    def calibrations(self) -> dict[str, Calibration]:
        """By the name of a microscope and objective."""
        known = {}
        for name, pair in self._get("calibrations", dict).items():
            with suppress(DDMError, TypeError):
                known[name] = _checked(*pair)
        return known

    def set_calibration(
        self, name: str, pixel_size: float | None, frame_interval: float | None = None
    ) -> None:
        """Remember a calibration, in place of any of this name."""
        if not name.strip():
            raise DDMError("The calibration has no name. Give one, such as Nikon 10×.")
        pair = list(_checked(pixel_size, frame_interval))
        self._change("calibrations", dict, lambda known: known | {name.strip(): pair})

    def forget_calibration(self, name: str) -> None:
        """Forget a calibration. Samples that were given it keep their numbers."""
        self._change("calibrations", dict, lambda old: {k: v for k, v in old.items() if k != name})

    @property
    def recent(self) -> list[Path]:
        """The experiments that were last saved or opened and are still there, the latest first."""
        paths = (Path(each) for each in self._get("recent", list) if isinstance(each, str))
        return list(filter(os.path.isfile, paths))

    @property
    def last_experiment(self) -> Path | None:
        """The first of `recent`."""
        return next(iter(self.recent), None)

    def note_experiment(self, path: Path) -> None:
        """Put an experiment first in `recent`."""

        def first(recent: list[Any]) -> list[Any]:
            return [str(path), *(each for each in recent if each != str(path))][:_MOST_RECENT]

        with suppress(DDMError):
            self._change("recent", list, first)


def _read(path: Path) -> dict[str, Any] | None:
    """Return a file's content, which is empty only if there is no file; None if it is damaged."""
    try:
        content = parse_json(patiently(path.read_bytes), path.name)
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise DDMError(
            f"{path} cannot be read ({error.strerror}). Close any program that has it open."
        ) from error
    except (ValueError, DDMError):
        return None
    return content if isinstance(content, dict) else None


def _checked(pixel_size: float | None, frame_interval: float | None) -> Calibration:
    if pixel_size is None and frame_interval is None:
        raise DDMError("There is nothing to remember. Enter a pixel size or a frame interval.")
    size, interval = (
        None if value is None else check_number(name, value, above=True)
        for name, value in (("The pixel size", pixel_size), ("The frame interval", frame_interval))
    )
    return size, interval
