"""napari's reader. Deciding whether a file suits it imports nothing heavy."""

import os
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats import FRAME_SUFFIXES, MOVIE_SUFFIXES, content_files

RESULT_SUFFIX = ".ddm.nc"
Paths = str | os.PathLike[str] | Sequence[str | os.PathLike[str]]


def _listed(path: Paths) -> list[Path]:
    return [Path(path)] if isinstance(path, str | os.PathLike) else [Path(each) for each in path]


def get_reader(path: Paths) -> Callable[[Paths], list[Any]] | None:
    """Return the function that reads `path`, or None if it is no movie and no saved result."""
    paths = _listed(path)
    if not paths or not all(each.exists() for each in paths):
        return None
    if all(each.name.lower().endswith(RESULT_SUFFIX) for each in paths):
        return _read_results
    if len(paths) > 1:
        suits = all(each.suffix.lower() in FRAME_SUFFIXES for each in paths)
    elif paths[0].is_dir():
        suits = paths[0].suffix.lower() == ".zarr" or bool(content_files(paths[0]))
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


def _read_results(path: Paths) -> list[Any]:
    import napari

    from napari_ddm.gui.app import open_panel

    viewer = napari.current_viewer()
    if viewer is None:
        raise DDMError("A saved result needs napari's window. In Python, use napari_ddm.load.")
    open_panel(viewer).when_ready(lambda bench: bench.open_files(_listed(path)))
    return [(None,)]  # napari's sign for "read, but no layer to add"
