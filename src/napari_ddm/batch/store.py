"""A batch's folder of results, where each file is named for all that went into it.

So no result is ever replaced, and a file's presence alone says that its work is done.
"""

import glob
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path

from napari_ddm import __version__
from napari_ddm.errors import DDMError
from napari_ddm.experiment.provenance import digest
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import StoredResult
from napari_ddm.export.netcdf import SUFFIX, load, save
from napari_ddm.fitting.result import FitResult


@dataclass(frozen=True)
class Slot:
    """The place of one sample's fit: `data` names its movies and DICFs, `fit` its fit settings."""

    folder: Path
    data: str
    fit: str

    @classmethod
    def of(cls, sample: Sample, stem: str, folder: Path) -> "Slot":
        """Return the slot for a sample whose inputs are stamped."""
        movies = [each.dicf_basis(sample.recipe.dicf) for each in sample.inputs]
        return cls(folder, f"{stem}-{digest(__version__, movies)}", digest(sample.fit_basis))

    def path(self, suffix: str = SUFFIX) -> Path:
        """Return the saved result's path, or that of a file beside it."""
        return self.folder / f"{self.data}-{self.fit}{suffix}"

    def load(self) -> FitResult | None:
        """Return the finished fit, if there is one."""
        return _load_fit(self.path())

    def with_earlier_dicfs(self, sample: Sample) -> Sample:
        """Return `sample` with the DICFs of a fit that had other settings or calibrations."""
        paths = self.folder.glob(f"{glob.escape(self.data)}-*{SUFFIX}")
        if (fit := next(filter(None, map(_load_fit, paths)), None)) is None:
            return sample
        inputs = (
            replace(
                each, kept=each.kept or StoredResult.of(dicf, each.dicf_basis(sample.recipe.dicf))
            )
            for each, dicf in zip(sample.inputs, fit.dicfs, strict=True)
        )
        return replace(sample, inputs=tuple(inputs))

    def save(self, fit: FitResult) -> None:
        """Keep the fit. Any file in its place is damaged, or the same fit by another batch."""
        save(fit, self.path(), overwrite=True)

    @property
    def was_interrupted(self) -> bool:
        """Whether an earlier batch died while it worked on this sample."""
        return self._marker.exists()

    def mark(self, *, running: bool) -> None:
        """Note that work on this sample has begun or ended."""
        with suppress(OSError):
            if running:
                self._marker.touch()
            else:
                self._marker.unlink()

    @property
    def _marker(self) -> Path:
        return self.folder / f".{self.data}.running"


def _load_fit(path: Path) -> FitResult | None:
    try:
        saved = load(path)
    except DDMError:
        return None
    return saved if isinstance(saved, FitResult) else None
