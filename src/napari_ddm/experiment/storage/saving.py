"""An experiment on disk: NAME.ddm.json, and its results as ordinary saved files in NAME-results.

A result's file is whole before the JSON file names it, and is deleted only once that no longer
does. So whenever the program dies, what is on disk is a complete experiment.
"""

import json
import re
import threading
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

from napari_ddm import __version__
from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import new_id
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.storage.records import sample_from, sample_record
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export import netcdf
from napari_ddm.export.atomic import check_free, prepare_folder, write_bytes
from napari_ddm.fitting.comparison import Comparison
from napari_ddm.movie.sharing import sharing_files

SUFFIX = ".ddm.json"
FORMAT_VERSION = 2
_ABOUT = {"software": "napari-ddm", "content": "Experiment"}
_OUR_RESULT = re.compile(rf".*-[0-9a-f]{{12}}{re.escape(netcdf.SUFFIX)}")
_REVISION = re.compile(rb'"revision":\s*"(\w+)"')


class Store:
    """Writes one experiment again and again, each time only the results that are new."""

    def __init__(self, path: Path, *, overwrite: bool = False) -> None:
        self.path = path = path.expanduser().resolve()
        self.results = path.with_name(f"{path.name.removesuffix(SUFFIX)}-results")
        self._overwrite, self._revision = overwrite, ""
        self._lock = threading.RLock()
        self._names: WeakKeyDictionary[StoredResult[Any], list[str]] = WeakKeyDictionary()
        self._texts: dict[Sample, str] = {}
        self._listed: set[str] = set()

    @sharing_files()
    def read(self) -> list[Sample]:
        """Return the samples. Their results are read when they are first needed."""
        content = _content(self.path)
        try:
            samples = [sample_from(each, self.path.parent) for each in content["samples"]]
            self._revision = content["revision"]
        except (KeyError, TypeError, ValueError, AttributeError) as error:
            raise _damaged(self.path, error) from error
        kept = (result for sample in samples for result in sample.results)
        self._listed = {f.name for each in kept for f in each.files if f.parent == self.results}
        return samples

    def write_results(self, sample: Sample) -> None:
        """Write those results of `sample` that are not here yet."""
        with self._lock:
            for kept in sample.results:
                if kept not in self._names:
                    self._names[kept] = self._write(kept, sample.name)

    def _write(self, kept: StoredResult[Any], name: str) -> list[str]:
        here = kept.files and all(file.parent == self.results for file in kept.files)
        if here and (not kept.loaded or all(file.exists() for file in kept.files)):
            return [file.name for file in kept.files]
        prepare_folder(self.results)
        stem = re.sub(r"[^\w-]+", "_", name)[:40]
        parts: Sequence[Any] = kept.files
        if kept.loaded:
            value = kept.value
            parts = list(value.results.values()) if isinstance(value, Comparison) else [value]
        names = [f"{stem}-{new_id()}{netcdf.SUFFIX}" for _ in parts]
        for part, file in zip(parts, names, strict=True):
            if not isinstance(part, Path):
                netcdf.save(part, self.results / file)
            elif part.exists():  # one that is lost must not keep the others from being saved
                write_bytes(_bytes(part), self.results / file)
        return names

    def write(self, current: Callable[[], Sequence[Sample]]) -> None:
        """Write the samples that `current` gives once it is this thread's turn."""
        with self._lock:
            self._check_ours()
            samples = current()
            self._texts = {each: self._texts.get(each) or self._text(each) for each in samples}
            revision = new_id()
            versions = {"software_version": __version__, "format_version": FORMAT_VERSION}
            head = json.dumps(_ABOUT | versions | {"revision": revision})[:-1]
            body = ",\n".join(self._texts[sample] for sample in samples)
            text = f'{head}, "samples": [\n{body}\n]}}\n'
            write_bytes(text.encode(), self.path, overwrite=self._overwrite or bool(self._revision))
            self._revision = revision
            self._tidy([kept for sample in samples for kept in sample.results])

    def _text(self, sample: Sample) -> str:
        self.write_results(sample)
        return json.dumps(sample_record(sample, self.path.parent, self._files))

    def _files(self, kept: StoredResult[Any]) -> list[str]:
        return [f"{self.results.name}/{name}" for name in self._names[kept]]

    def _check_ours(self) -> None:
        if not self._revision:
            check_free(self.path, overwrite=self._overwrite)
        elif self.path.exists():
            found = _REVISION.search(_bytes(self.path, 1000))
            if found is None or found[1].decode() != self._revision:
                raise DDMError(
                    f"{self.path.name} was changed by another window or program, and is left as "
                    "it is. Save this experiment under another name."
                )

    def _tidy(self, results: Sequence[StoredResult[Any]]) -> None:
        listed = set()
        for kept in results:
            names = self._names[kept]
            listed.update(names)
            if [file.name for file in kept.files] != names or kept.files[0].parent != self.results:
                kept.files = tuple(self.results / name for name in names)
        unlisted = self._listed - listed
        for kept in [kept for kept, names in self._names.items() if unlisted.intersection(names)]:
            del self._names[kept]
        for name in filter(_OUR_RESULT.fullmatch, unlisted):
            with suppress(OSError):
                (self.results / name).unlink()
        self._listed = listed

    def discard(self) -> None:
        """Delete what this store wrote."""
        with self._lock, suppress(OSError):
            self.path.unlink(missing_ok=True)
            self._tidy([])
            self._revision = ""
            self._texts.clear()
            self.results.rmdir()


def _bytes(path: Path, count: int = -1) -> bytes:
    try:
        with path.open("rb") as stream:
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
    try:
        content = json.loads(_bytes(path))
    except ValueError as error:
        raise _damaged(path, error) from error
    if not isinstance(content, dict) or any(content.get(k) != v for k, v in _ABOUT.items()):
        raise DDMError(f"{path.name} is no experiment saved by napari-ddm. Give a {SUFFIX} file.")
    version = content.get("format_version")
    if not isinstance(version, int) or version > FORMAT_VERSION:
        raise DDMError(
            f"{path.name} was saved by a newer napari-ddm ({content.get('software_version')}, "
            f"format {version}); this one ({__version__}) reads formats up to {FORMAT_VERSION}. "
            "Update it with: pip install --upgrade napari-ddm"
        )
    return content
