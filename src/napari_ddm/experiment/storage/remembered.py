"""What is remembered between sessions: named calibrations, the last folder, recent experiments."""

import json
import os
from contextlib import suppress
from pathlib import Path
from typing import Any

from platformdirs import user_data_path

from napari_ddm.errors import DDMError, check_number
from napari_ddm.export.atomic import prepare_folder, write_bytes

Calibration = tuple[float | None, float | None]
"""The pixel size in µm and the frame interval in s; either may be left to the file."""
_MOST_RECENT = 10


def home() -> Path:
    """Return the user's own folder for napari-ddm, which NAPARI_DDM_HOME overrules."""
    given = os.environ.get("NAPARI_DDM_HOME")
    return Path(given) if given else user_data_path("napari-ddm", appauthor=False)


class Remembered:
    """Reads and writes at each use, so that several windows share one memory."""

    def __init__(self) -> None:
        self._path = home() / "remembered.json"

    def _read(self) -> dict[str, Any]:
        try:
            content = json.loads(self._path.read_bytes())
        except OSError:
            return {}
        except ValueError:
            content = None
        if isinstance(content, dict):
            return content
        with suppress(OSError):  # its calibrations may still be legible
            self._path.replace(self._path.with_suffix(".damaged"))
        return {}

    def _get(self, key: str, kind: type) -> Any:
        value = self._read().get(key)
        return value if isinstance(value, kind) else kind()

    def _set(self, key: str, value: Any) -> None:
        content = self._read()
        if content.get(key) != value:
            prepare_folder(self._path.parent)
            text = json.dumps(content | {key: value}, indent=1)
            write_bytes(text.encode(), self._path, overwrite=True)

    @property
    def folder(self) -> Path:
        """Where a file dialog starts: the last folder, or the nearest above it that is there."""
        last = Path(self._get("folder", str) or Path.cwd())
        return next(filter(os.path.isdir, (last, *last.parents)), Path.cwd())

    @folder.setter
    def folder(self, folder: Path) -> None:
        with suppress(DDMError):  # a convenience must not stop the work
            self._set("folder", str(Path(folder).absolute()))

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
        self._set("calibrations", self._get("calibrations", dict) | {name.strip(): pair})

    def forget_calibration(self, name: str) -> None:
        """Forget a calibration. Samples that were given it keep their numbers."""
        known = self._get("calibrations", dict)
        self._set("calibrations", {key: pair for key, pair in known.items() if key != name})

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
        earlier = [each for each in self._get("recent", list) if each != str(path)]
        with suppress(DDMError):
            self._set("recent", [str(path), *earlier][:_MOST_RECENT])


def _checked(pixel_size: float | None, frame_interval: float | None) -> Calibration:
    if pixel_size is None and frame_interval is None:
        raise DDMError("There is nothing to remember. Enter a pixel size or a frame interval.")
    size, interval = (
        None if value is None else check_number(name, value, above=True)
        for name, value in (("The pixel size", pixel_size), ("The frame interval", frame_interval))
    )
    return size, interval
