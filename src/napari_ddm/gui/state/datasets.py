"""A sample's results, read from disk and looked over in a worker before the tabs draw them."""

from contextlib import suppress
from dataclasses import dataclass

from napari_ddm.dicf.dicf import DICF
from napari_ddm.errors import DDMError
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.sample import Sample
from napari_ddm.fitting.k_choice.decays import Decays
from napari_ddm.fitting.k_choice.selection import select
from napari_ddm.fitting.settings import FitSettings, Range


@dataclass(frozen=True, eq=False)
class Dataset:
    """A DICF with what its plots need.

    Attributes:
        decays: A(k) and B(k) without a model; None if there are too few lags.
        suggested: The k range in which the lags span the decay.
    """

    dicf: DICF
    decays: Decays | None
    suggested: Range | None

    @classmethod
    def of(cls, dicf: DICF) -> "Dataset":
        """Return that of `dicf`."""
        try:
            chosen = select([dicf], FitSettings())
            return cls(dicf, chosen.decays[0], chosen.k_ranges[0])
        except DDMError:
            return cls(dicf, None, None)


def _key(movie: Input) -> tuple[object, ...]:
    return (movie.stored, movie.calibration)


class Datasets:
    """Holds those of one sample, the one on show."""

    def __init__(self) -> None:
        self._held: dict[tuple[object, ...], Dataset] = {}

    def get(self, movie: Input) -> Dataset | None:
        """Return the dataset of a movie, if it has a DICF and that has been loaded."""
        return self._held.get(_key(movie))

    def ready(self, sample: Sample) -> bool:
        """Return whether all results of `sample` can be drawn without waiting."""
        results = (sample.fit, sample.comparison, *sample.scans)
        return all(stored is None or stored.loaded or stored.is_lost for stored in results) and all(
            x.stored is None or self.get(x) or (x.stored.is_lost and not x.stored.loaded)
            for x in sample.inputs
        )

    def load(self, sample: Sample) -> None:
        """Make `sample` ready, in a worker. What can't be read is then known to be lost."""
        dicfs = (movie.stored for movie in sample.inputs)
        for stored in filter(None, (sample.fit, sample.comparison, *sample.scans, *dicfs)):
            with suppress(DDMError):
                _ = stored.value
        self._held = {
            _key(movie): self.get(movie) or Dataset.of(movie.dicf)
            for movie in sample.inputs
            if movie.stored and movie.stored.loaded and movie.dicf is not None
        }
