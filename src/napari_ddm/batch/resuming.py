"""Gives the samples of a batch whatever an earlier run of it has measured of the same files.

Whether a result still holds is then decided as in any experiment: by its basis.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from napari_ddm import __version__
from napari_ddm.experiment.inputs import Input
from napari_ddm.experiment.provenance import digest
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.stored_result import StoredResult

_OF_THIS_RUN = ("name", "group", "variables", "factors", "started", "recipe")


def _files_of(sample: Sample) -> str:
    """Return what makes two samples the same one in two runs, whatever their settings and names."""
    return digest(
        [
            each.stamp.identity if each.finished else [*map(str, each.paths), each.opening]
            for each in sample.inputs
        ]
    )


class EarlierRun:
    """The samples of a batch's experiment, each of which is taken up again at most once."""

    def __init__(self, samples: Iterable[Sample]) -> None:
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
        return replace(before, inputs=inputs, fit=_usable(before.fit), **own)


def _resumed_input(new: Input, old: Input) -> Input:
    header, kept = new.header or old.header, _usable(old.kept) or new.kept
    return replace(new, id=old.id, stamp=old.stamp, header=header, kept=kept).stamped()


def _usable(kept: StoredResult[Any] | None) -> StoredResult[Any] | None:
    """Return a result unless it is damaged, or is of another version: no table may mix two."""
    return kept if kept and kept.version == __version__ and kept.apart() else None
