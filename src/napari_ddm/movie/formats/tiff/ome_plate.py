"""OME-TIFFs of several images, such as wells: in one file, or each in a file of its own."""

from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import tifffile

from napari_ddm.errors import DDMError
from napari_ddm.movie.formats.tiff.ome_images import OmeImage, OmeMetadata
from napari_ddm.movie.formats.tiff.series import series_stack
from napari_ddm.movie.stack import Images, SpreadImages, Stack


def is_spread(metadata: OmeMetadata) -> bool:
    """Return whether the metadata list movies that begin in different files."""
    movies = [image for image in metadata.images if _planes(image) > 1]
    return len({next(iter(image.files), "") for image in movies}) > 1


def _planes(image: OmeImage) -> int:
    pixels: Any = image.element.find("{*}Pixels")
    return max(int(pixels.get(key, 1)) for key in ("SizeT", "SizeZ"))


def spread_images(path: Path, holder: Path, metadata: OmeMetadata) -> Images:
    """Return all movies that the TIFF `holder` has the metadata of, of which `path` holds some.

    tifffile would open every file of a plate for any one of its wells, so it is shown only those
    that begin in one file.
    """
    movies = [image for image in metadata.images if _planes(image) > 1]

    def home(image: OmeImage) -> Path:
        name, uuid = next(iter(image.files.items()), (holder.name, ""))
        # A file that was renamed still knows itself by its UUID.
        return holder if uuid == metadata.uuid else path.with_name(name)

    @cache
    def stacks_in(file: Path) -> dict[str, Stack]:
        if not file.is_file():
            raise DDMError(f"{file.name} is missing. Keep all files of a run in one folder.")
        own = [image for image in movies if home(image) == file]
        with tifffile.TiffFile(holder, omexml=metadata.only(own)) as tif:
            return {image.key: _named(series_stack(tif, i), image) for i, image in enumerate(own)}

    images = SpreadImages(
        (image.key, partial(lambda each: stacks_in(home(each))[each.key], image))
        for image in movies
    )
    images.homes = list(map(home, movies))
    inside = (i for i, each in enumerate(movies) if home(each) == path or path.name in each.files)
    images.own = list(inside) or list(range(len(movies)))
    return images


def _named(stack: Stack, image: OmeImage) -> Stack:
    calibration = replace(stack.calibration, started=image.started)
    return replace(stack, label=image.label, calibration=calibration)
