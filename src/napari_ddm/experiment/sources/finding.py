"""Which files make which samples: the movies in files, folders and patterns, and their groups."""

import glob
import os
import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.export.netcdf import is_result_file
from napari_ddm.export.results import encoded
from napari_ddm.movie.description import describe
from napari_ddm.movie.formats import FRAME_SUFFIXES, MOVIE_SUFFIXES, content_files, file_parts

_FEWEST_FRAME_FILES = 8
_LONGEST_STEM = 60
# What Micro-Manager appends to the name that the user typed.
_ACQUIRED = re.compile(r"_(MMStack|NDTiffStack).*")
# What numbers a replicate at the end of a name: wt_1, wt-rep2, wt (3), wt 004.
_REPLICATE = re.compile(
    r"(?:[\s_.-]+(?:rep(?:licate)?|run|trial|[rn])[\s_.-]*|[\s_.(-]*)\d+\)?$", re.I
)


@dataclass(frozen=True)
class Entry:
    """The files of one sample before any is opened. The other fields are as in `Sample`.

    Attributes:
        choices: For each path, what a sample sheet says of its `inputs.CHOICES`.
        settings: The "model" and "preset" that a sample sheet gives it.
    """

    name: str
    paths: tuple[Path, ...]
    group: str = ""
    variables: dict[str, float] = field(default_factory=dict, compare=False)
    choices: tuple[dict[str, Any], ...] = field(default=(), compare=False)
    settings: dict[str, str] = field(default_factory=dict, compare=False)


def file_stem(paths: Sequence[Path]) -> str:
    """Return a short name, valid on any system, for the results of `paths`."""
    named = (path.resolve() for path in paths)
    stems = [re.sub(r"\.(ome|ddm)$", "", p.name if p.is_dir() else p.stem) for p in named]
    stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", encoded("+".join(stems)).decode())
    return stem[:_LONGEST_STEM].strip(". ") or "movie"


def check_apart(out: Path, movies: Iterable[Path]) -> None:
    """Refuse to write into a folder of frames, where a figure would pass for one of them."""
    if any(out.resolve() == movie.resolve() for movie in movies):
        raise DDMError(f"{out} is itself a movie. Choose another folder for the results.")


def _in_order(paths: Iterable[Path]) -> list[Path]:
    """Sort as people do: movie2 before movie10."""
    return sorted(paths, key=lambda p: re.sub(r"\d+", lambda n: n[0].zfill(20), str(p).lower()))


def expand(names: Iterable[str]) -> list[Path]:
    """Return the paths that `names` stand for, since Windows leaves * and ? to the program."""
    paths = []
    for name in names:
        if not name.strip():
            raise DDMError("An input has an empty name. Give a file or a folder.")
        path = Path(name).expanduser()
        if os.path.lexists(path) or not re.search(r"[*?]", name):
            paths.append(path)
            continue
        pattern = str(path).replace("[", "[[]")
        found = _in_order(map(Path, glob.glob(pattern, recursive=True)))  # noqa: PTH207
        if not found:
            raise DDMError(f"No file matches {name}. Check the pattern and the folder.")
        paths += found
    return paths


def find_entries(
    inputs: Sequence[Path],
    groups: Sequence[Sequence[Path]] = (),
    *,
    by_folder: bool = False,
    skip: Path | None = None,
) -> list[Entry]:
    """Return a sample per movie within `inputs`, or per folder of them, and one per group.

    Folders are searched with all their subfolders, except `skip`.
    """
    joint = [tuple(path.resolve() for path in group) for group in groups]
    taken = {path for group in joint for path in group}
    found = (movie for path in inputs for movie in _movies(path.resolve(), skip and skip.resolve()))
    members: dict[Path, list[Path]] = {}
    for movie in dict.fromkeys(found):
        if movie not in taken:
            members.setdefault(movie.parent if by_folder else movie, []).append(movie)
    if not members and not joint:
        raise DDMError(
            "No movies were found. Give movie files, folders of frames, or folders that hold them."
        )
    names = short_names([*members, *taken])
    samples = [Entry(names[key], tuple(paths)) for key, paths in members.items()]
    samples += [Entry(" + ".join(names[path] for path in group), group) for group in joint]
    return list(dict.fromkeys(samples))


def find_movies(paths: Iterable[Path]) -> list[Path]:
    """Return the files among `paths` and the movies within its folders, each once."""
    found = (movie for path in paths for movie in _movies(Path(path).resolve(), None))
    return list(dict.fromkeys(found))


def with_groups(entries: Sequence[Entry]) -> list[Entry]:
    """Return `entries` with the groups that their folders or else their names plainly show."""
    firsts = [entry.paths[0] for entry in entries]
    folders = [path.parent.name for path in firsts]
    stems = [_REPLICATE.sub("", _ACQUIRED.sub("", file_stem([path]))) for path in firsts]
    both = {(folder, stem) for folder, stem in zip(folders, stems, strict=True)}
    unnumbered = [_REPLICATE.sub("", folder) for folder in folders]
    # Names that differ within a folder are conditions, and the folders then days: wt_1 and mut_1.
    by_names = len(both) > len({*folders})
    for groups in (stems, folders) if by_names else (folders, stems, unnumbered):
        if all(groups) and 1 < len({*groups}) < len(entries):
            pairs = zip(entries, groups, strict=True)
            return [replace(entry, group=group) for entry, group in pairs]
    return list(entries)


def short_names(paths: Sequence[Path]) -> dict[Path, str]:
    """Name each path by its end, with as many folders as it takes to tell it from the others."""
    names: dict[Path, str] = {}
    for depth in range(1, max(len(path.parts) for path in paths) + 1):
        ends = {path: Path(*path.parts[-depth:]).as_posix() for path in paths}
        counts = Counter(ends.values())
        names = {path: end for path, end in ends.items() if counts[end] == 1} | names
    return names


def _movies(path: Path, skip: Path | None) -> Iterator[Path]:
    try:
        if not path.is_dir() or path.suffix.lower() == ".zarr":
            yield path
            return
        entries = _in_order(entry for entry in path.iterdir() if not entry.name.startswith("."))
        frames = _frame_files(path)
    except OSError:  # its row of the summary will say why
        yield path
        return
    if frames:
        yield path
    for entry in entries:
        if entry in frames or entry == skip:
            continue
        if entry.is_dir():
            if not (entry.is_symlink() and path.is_relative_to(entry.resolve())):
                yield from _movies(entry, skip)
        elif entry.suffix.lower() in MOVIE_SUFFIXES and _starts_a_movie(entry):
            yield entry


def _frame_files(folder: Path) -> set[Path]:
    """Return the folder's images if they are single frames, rather than whole movies."""
    files = [file for file in content_files(folder) if file.suffix.lower() in FRAME_SUFFIXES]
    if len(files) < _FEWEST_FRAME_FILES:
        return set()
    probes = (files[0], files[len(files) // 2], files[-1])
    return set(files) if sum(map(_is_one_image, probes)) > 1 else set()


def _is_one_image(file: Path) -> bool:
    try:
        return describe(file).movie.shape[0] == 1
    except DDMError:
        return False


def _starts_a_movie(file: Path) -> bool:
    """Return False for the later parts of a recording, and for an array that holds a DICF."""
    return file_parts(file)[0] == file and not is_result_file(file)
