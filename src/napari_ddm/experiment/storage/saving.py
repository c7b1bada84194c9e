"""An experiment on disk: NAME.ddm.json, and its results as ordinary saved files in NAME-results.

A result's file is whole before the JSON file names it, and is never changed or deleted. So whenever
the program dies, what is on disk is a complete experiment, and so is every earlier copy of the JSON
file. Reading takes no lock and leaves no trace; the first to write is the one writer.
"""

import json
import os
import re
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import asdict
from functools import cache, partial
from pathlib import Path, PureWindowsPath
from typing import Any

from napari_ddm import __version__
from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import new_id
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.locking import TakenError, WriterLock
from napari_ddm.experiment.storage.records import sample_from, sample_record
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.experiment.style import Style
from napari_ddm.export import netcdf
from napari_ddm.export.atomic import check_free, copy_file, patiently, prepare_folder, write_bytes
from napari_ddm.fitting.comparison import Comparison
from napari_ddm.folders import stays_in, within
from napari_ddm.movie.sharing import sharing_files
from napari_ddm.text.nesting import parse_json
from napari_ddm.text.phrases import and_more

SUFFIX = netcdf.EXPERIMENT_SUFFIX
FORMAT_VERSION = 2
_ABOUT = {"software": "napari-ddm", "content": "Experiment"}
_HEAD_BYTES = 2000
_LONGEST_NAME = 40
_OUR_NAME = re.compile(rf".*-[0-9a-f]{{12}}{re.escape(netcdf.SUFFIX)}")


class Store:
    """Writes one experiment again and again, each time only the results that are new.

    Attributes:
        revision: Names the content that it last read or wrote; empty before that.
        is_writer: Whether it has written.
        by: The command that writes, if it is one, which is noted in the file.
        style: Of the figures, as last read or written.
    """

    def __init__(self, path: Path, *, overwrite: bool = False, by: str = "") -> None:
        self.by, self.style = by, Style()
        self.path = path = path.expanduser().resolve()
        self.results = results_folder(path)
        self.lock = WriterLock(path.with_name(f".{path.name}.lock"))
        self.revision, self.is_writer, self._overwrite = "", False, overwrite
        self._writing = threading.RLock()
        self._texts: dict[object, str] = {}

    @sharing_files()
    def read(self) -> list[Sample]:
        """Return the samples. Their results are read when they are first needed."""
        content, find = _content(self.path), partial(self._recorded, self._finder())
        try:
            samples = [sample_from(each, self.path.parent, find) for each in content["samples"]]
            self.revision, self.style = content["revision"], Style(**content.get("style", {}))
        except (DDMError, KeyError, TypeError, ValueError, AttributeError) as error:
            if netcdf.is_newer(version := content.get("software_version")):
                raise netcdf.NewerFileError(self.path, version) from error
            raise _damaged(self.path, error) from error
        return samples

    def _recorded(self, find: Callable[[Path], Path], recorded: str) -> Path:
        """Return the file of a result. One that lies outside the experiment's folder is missing."""
        folder = self.path.parent
        file = find(within(folder, recorded) or self.results / PureWindowsPath(recorded).name)
        return file if self._holds(file) else self.results / "missing" / file.name

    def _holds(self, file: Path) -> bool:
        # The folder of results may be a link to another drive, but then only to files of ours.
        is_ours = file.parent == self.results and _OUR_NAME.fullmatch(file.name)
        return stays_in(self.results if is_ours else self.path.parent, file)

    def _finder(self) -> Callable[[Path], Path]:
        """Return what finds a result by its name, which is unique, if its folder was renamed."""
        names_in = cache(_names_in)

        def find(file: Path) -> Path:
            def held_in(folder: Path) -> bool:
                return file.name in names_in(folder) and self._holds(folder / file.name)

            if held_in(self.results):
                return self.results / file.name
            if file.name in names_in(file.parent) or not _OUR_NAME.fullmatch(file.name):
                return file
            beside = (self.path.with_name(name) for name in names_in(self.path.parent))
            return next((each / file.name for each in beside if held_in(each)), file)

        return find

    def claim(self) -> None:
        """Be the one writer from now on, or raise `TakenError`."""
        name = self.path.name
        with self._writing:
            if not self.revision:
                check_free(self.path, overwrite=self._overwrite)
            if not self.path.parent.is_dir():
                raise DDMError(
                    f"The folder {self.path.parent} does not exist, or is out of reach. Connect "
                    "its drive again, or save the experiment in another folder."
                )
            if not self.lock.take():
                raise TakenError(f"{name} is being edited in another window, or by a command.")
            if self.revision and self.path.exists() and not self.is_as_left():
                self.lock.release()
                raise TakenError(f"{name} has been changed by another window or program.")

    def is_as_left(self) -> bool:
        """Return whether the file is the one that was last read or written here."""
        return head_of(self.path, "revision") == self.revision

    def write_results(self, samples: Sequence[Sample]) -> None:
        """Bring the results of `samples` here. One that is lost keeps no other from coming."""
        with self._writing:
            self.claim()
            here, find = _names_in(self.results), self._finder()
            for sample in samples:
                for stored in sample.results:
                    inside = (f.parent == self.results and f.name in here for f in stored.files)
                    if stored.is_lost or not (stored.files and all(inside)):
                        self._bring(stored, sample.name, find)

    def _bring(self, stored: StoredResult[Any], name: str, find: Callable[[Path], Path]) -> None:
        if stored.files:
            stored.files = tuple(map(find, stored.files))
            stored.look()
        if stored.files and not stored.is_lost:
            files = tuple(self.results / file.name for file in stored.files)
            for source, file in zip(stored.files, files, strict=True):
                if source != file:
                    prepare_folder(self.results)
                    copy_file(source, file)
            stored.saved_as(files)
        elif stored.loaded:
            prepare_folder(self.results)
            value, stem = stored.marked_value, re.sub(r"[^\w-]+", "_", name)[:_LONGEST_NAME]
            parts = list(value.results.values()) if isinstance(value, Comparison) else [value]
            files = tuple(self.results / f"{stem}-{new_id()}{netcdf.SUFFIX}" for _ in parts)
            for part, file in zip(parts, files, strict=True):
                netcdf.save(part, file)
            stored.saved_as(files)

    def write(self, samples: Sequence[Sample], style: Style | None = None) -> None:
        """Write the samples, after their results."""
        with self._writing:
            self.style = style or self.style
            self.write_results(samples)
            keys = [(each, *(stored.files for stored in each.results)) for each in samples]
            self._texts = {
                key: self._texts.get(key) or json.dumps(sample_record(each, self.path.parent))
                for key, each in zip(keys, samples, strict=True)
            }
            versions = {"software_version": __version__, "format_version": FORMAT_VERSION}
            about = {"revision": new_id(), "by": self.by, "summary": _summary(samples)}
            head = json.dumps(_ABOUT | versions | about | {"style": asdict(self.style)})[:-1]
            body = self._texts.values()
            text = head + ', "samples": [\n' + ",\n".join(body) + "\n]}\n"
            write_bytes(text.encode(), self.path, overwrite=self._overwrite or bool(self.revision))
            self.revision, self.is_writer = about["revision"], True


def results_folder(path: Path) -> Path:
    """Return the folder of results of the experiment in `path`."""
    return path.with_name(f"{path.name.removesuffix(SUFFIX)}-results")


def head_of(path: Path, key: str) -> str:
    """Return the "revision", "by" or "summary" of a saved experiment, without reading all of it."""
    found = re.search(rf'"{key}":\s*("([^"\\]|\\.)*")'.encode(), _bytes(path, _HEAD_BYTES))
    with suppress(ValueError):
        return str(json.loads(found[1])) if found else ""
    return ""


def _summary(samples: Sequence[Sample]) -> str:
    return and_more([each.name[:_LONGEST_NAME] for each in samples])


def _names_in(folder: Path) -> set[str]:
    try:
        return set(os.listdir(folder))  # noqa: PTH208
    except OSError:
        return set()


def _bytes(path: Path, count: int = -1) -> bytes:
    try:
        with patiently(lambda: path.open("rb")) as stream:
            return stream.read(count)
    except OSError as error:
        raise DDMError(
            f"{path} cannot be read ({error.strerror}). Check the name and the drive."
        ) from error


def _damaged(path: Path, error: Exception) -> DDMError:
    return DDMError(
        f"{path.name} is damaged or truncated ({error}). Copy it again, or open the "
        f"{netcdf.SUFFIX} files in the folder of results beside it."
    )


def _content(path: Path) -> dict[str, Any]:
    other = DDMError(
        f"{path.name} is no experiment saved by napari-ddm. Give a {SUFFIX} file, or the folder "
        "that a batch wrote."
    )
    # A movie may be too large to read whole.
    if path.is_dir() or not (path.suffix.lower() == ".json" or head_of(path, "software")):
        raise other
    try:
        content = parse_json(_bytes(path), path.name)
    except ValueError as error:
        raise _damaged(path, error) from error
    if not isinstance(content, dict) or any(content.get(k) != v for k, v in _ABOUT.items()):
        raise other
    version = content.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise netcdf.NewerFileError(path, content.get("software_version"))
    return content
