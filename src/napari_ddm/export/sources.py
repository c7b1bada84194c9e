"""The paths that a result records of its movies. A file that is passed on holds only names."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, TypeVar

from napari_ddm.dicf.dicf import DICF
from napari_ddm.export.results import Result
from napari_ddm.fitting.result import FitResult
from napari_ddm.scans.scan import Scan
from napari_ddm.text.paths import pure_path, short_names

Source = dict[str, Any]
AnyResult = TypeVar("AnyResult", bound=Result)


def file_names(result: Result) -> dict[str, str]:
    """Return a name for the path of each movie, with a folder only where two would be alike."""
    parts = result.dicfs if isinstance(result, FitResult) else (result,)
    paths = {path: pure_path(path) for each in parts if (path := each.source.get("path"))}
    names = short_names(list(paths.values()))
    return {text: names.get(path, "") for text, path in paths.items()}


def with_paths(result: AnyResult, path_of: Callable[[Source], str]) -> AnyResult:
    """Return `result` with another path in each source that has one."""

    def moved(part: Any) -> Any:
        if not part.source.get("path"):
            return part
        return replace(part, source=part.source | {"path": path_of(part.source)})

    return _each_part(result, moved)


def with_file_names(result: AnyResult) -> AnyResult:
    """Return `result` without the folders of its movies, and without any scratch folder."""
    names = file_names(result)
    return _each_part(with_paths(result, lambda source: names[source["path"]]), _without_scratch)


def _each_part(result: Any, change: Callable[[Any], Any]) -> Any:
    if isinstance(result, FitResult):
        return replace(result, dicfs=tuple(map(change, result.dicfs)))
    return change(result)


def _without_scratch(part: DICF | Scan) -> DICF | Scan:
    if isinstance(part, DICF):
        if part.settings and part.settings.scratch:
            return replace(part, settings=replace(part.settings, scratch=None))
    elif (settings := part.options.get("dicf")) and settings.get("scratch"):
        return replace(part, options=part.options | {"dicf": settings | {"scratch": None}})
    return part
