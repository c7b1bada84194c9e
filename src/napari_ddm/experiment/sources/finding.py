"""Which files make which samples: the movies in files, folders and patterns."""

import glob
import os
import re
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

from napari_ddm.errors import DDMError
from napari_ddm.experiment.sources.entry import Entry
from napari_ddm.export.netcdf import is_result_file
from napari_ddm.export.results import encoded
from napari_ddm.movie.description import describe
from napari_ddm.movie.formats import (
    FRAME_SUFFIXES,
    MOVIE_SUFFIXES,
    content_files,
    file_parts,
    is_zarr,
)
from napari_ddm.movie.formats.unread import looks_like_a_movie, unread_frames
from napari_ddm.text.paths import short_names

_FEWEST_FRAME_FILES = 8
_LONGEST_STEM = 60


def file_stem(paths: Sequence[Path], label: str = "") -> str:
    """Return a short name, valid on any system, for the results of `paths`, or of a part."""
    named = (path.resolve() for path in paths)
    stems = [re.sub(r"\.(ome|ddm)$", "", p.name if p.is_dir() else p.stem) for p in named]
    whole = "+".join(stems)
    whole = f"{whole[: _LONGEST_STEM // 2]}-{re.sub('[, ]+', '_', label)}" if label else whole
    stem = re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", encoded(whole).decode())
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


def _movies(path: Path, skip: Path | None) -> Iterator[Path]:
    try:
        if not path.is_dir() or path.suffix.lower() == ".zarr" or is_zarr(path):
            yield path
            return
        entries = _in_order(entry for entry in path.iterdir() if not entry.name.startswith("."))
        frames = frame_files(path)
    except OSError:  # its row of the summary will say why
        yield path
        return
    if frames:
        yield path
    # One of them stands for all, and its sample says that they can't be read.
    yield from (unread := unread_frames(entries))[:1]
    frames.update(unread)
    for entry in entries:
        if entry in frames or entry == skip:
            continue
        if entry.is_dir():
            if not (entry.is_symlink() and path.is_relative_to(entry.resolve())):
                yield from _movies(entry, skip)
        elif starts_a_movie(entry):
            yield entry


def frame_files(folder: Path) -> set[Path]:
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


def starts_a_movie(file: Path) -> bool:
    """Return whether a file looks like a movie, and is no later part of one, nor a DICF."""
    if file.suffix.lower() not in MOVIE_SUFFIXES:
        return looks_like_a_movie(file)
    return file_parts(file)[0] == file and not is_result_file(file)
