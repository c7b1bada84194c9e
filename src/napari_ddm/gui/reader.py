"""napari's reader. Deciding whether a file suits it imports nothing heavy."""

import os
from collections.abc import Callable, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats import FRAME_SUFFIXES, MOVIE_SUFFIXES

RESULT_SUFFIXES = (".ddm.nc", ".ddm.json", ".aa.ddm")
"""Saved results and experiments, and those files of other programs that can be nothing else."""
_MOST_LOOKED_AT = 1000
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def _listed(path: Paths) -> list[Path]:
    return [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """Return the function that reads `path`, or None if it is no movie and no saved result."""
    paths = _listed(path)
    if not paths or not all(each.exists() for each in paths):
        return None
    if all(each.name.lower().endswith(RESULT_SUFFIXES) for each in paths):
        return _read_results
    if len(paths) > 1:
        suits = all(each.suffix.lower() in FRAME_SUFFIXES for each in paths)
    elif paths[0].is_dir():
        if paths[0].suffix.lower() == ".zarr":
            return _read_movie
        near = (*paths[0].glob("*"), *islice(paths[0].glob("*/*"), _MOST_LOOKED_AT))
        suits = any(each.suffix.lower() in (*FRAME_SUFFIXES, *MOVIE_SUFFIXES) for each in near)
        return _read_folder if suits else None
    else:
        suits = paths[0].suffix.lower() in MOVIE_SUFFIXES
    return _read_movie if suits else None


def _read_movie(path: Paths) -> list[Any]:
    import npe2

    from napari_ddm.gui.viewer.layers import file_layer

    paths = _listed(path)
    layer = file_layer(paths)
    if layer[0].ndim == 2 and paths[0].suffix.lower() in FRAME_SUFFIXES:
        # A user may have made this the reader of all TIFFs; a still picture keeps its colours.
        return npe2.read([str(paths[0])], stack=False, plugin_name="napari")
    return [layer]


def _read_folder(path: Paths) -> list[Any]:
    """A folder of frames is a layer, and a folder of movies a table of samples."""
    from napari_ddm.experiment.sources.finding import find_movies

    (folder,) = _listed(path)
    one = [each.resolve() for each in find_movies([folder])] == [folder.resolve()]
    return _read_movie(path) if one else _read_results(path)


def _read_results(path: Paths) -> list[Any]:
    import napari

    from napari_ddm.gui.app import open_files

    viewer = napari.current_viewer()
    if viewer is None:
        raise DDMError("This needs napari's window. In Python, use napari_ddm.load or open_movie.")
    open_files(viewer, _listed(path))
    return [(None,)]  # napari's sign for "read, but no layer to add"
