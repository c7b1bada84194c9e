"""Gives the samples of a batch whatever an earlier run of it has measured of the same files.

Whether a result still holds is then decided as in any experiment: by its basis.
"""

from collections.abc import Sequence
from dataclasses import replace

from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.provenance import digest
from napari_ddm.experiment.sample import Sample

_OF_THIS_RUN = ("name", "group", "variables", "factors", "left_out", "started", "recipe")


def _files_of(sample: Sample) -> str:
    """Return what makes two samples the same one in two runs, whatever their settings and names."""
    return digest(
        [
            each.stamp.identity if each.finished else [*map(str, each.paths), each.opening]
            for each in sample.inputs
        ]
    )


class EarlierRun:
    """The samples of a batch's experiment, each of which is taken up again at most once.

    Attributes:
        movies: The files of them all.
    """

    def __init__(self, samples: Sequence[Sample]) -> None:
        self.movies = {path for sample in samples for each in sample.inputs for path in each.paths}
        self._left: dict[str, list[Sample]] = {}
        for sample in samples:
            self._left.setdefault(_files_of(sample), []).append(sample)

    @property
    def others(self) -> list[Sample]:
        """Those with results that have not been taken up."""
        return [sample for same in self._left.values() for sample in same if sample.results]

    def resumed(self, sample: Sample) -> Sample:
        """Return `sample`, with its files looked at, and with any earlier results for those."""
        if not (same := self._left.get(_files_of(sample))):
            return replace(sample, inputs=tuple(each.stamped() for each in sample.inputs))
        before = same[0]
        inputs = tuple(map(_resumed_input, sample.inputs, before.inputs))
        del same[0]
        own = {key: getattr(sample, key) for key in _OF_THIS_RUN}
        return replace(before, inputs=inputs, **own)


def _resumed_input(new: Input, old: Input) -> Input:
    is_sound = old.stored is not None and (new.stored is None or old.stored.apart() is not None)
    header, stored = new.header or old.header, old.stored if is_sound else new.stored
    return replace(new, id=old.id, stamp=old.stamp, header=header, stored=stored).stamped()
