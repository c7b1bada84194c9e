"""The work on one sample, the same on this computer and on a cluster's worker."""

from dataclasses import dataclass, field, replace

from napari_ddm import __version__
from napari_ddm.errors import Cancelled
from napari_ddm.experiment.measuring import Measurement, explain
from napari_ddm.experiment.sample import Sample
from napari_ddm.jobs import Job


@dataclass(frozen=True, eq=False)
class SampleTask:
    """A sample to measure, with any DICFs that an earlier run has computed."""

    sample: Sample
    version: str = field(default_factory=lambda: __version__)

    def run(self, job: Job | None = None) -> Sample | str:
        """Return the measured sample, or the reason why it has no fit."""
        if self.version != __version__:
            return (
                f"A worker has napari-ddm {__version__}, but the batch was started with "
                f"{self.version}. Install the same version everywhere."
            )
        try:
            sample = Measurement(self.sample).measure(job or Job())
            return detached(sample)
        except Cancelled:
            raise
        except Exception as error:  # whatever one movie does, the others must still be analysed
            return explain(error)


def detached(sample: Sample) -> Sample:
    """Return `sample` without the open files and the rescaled DICFs that measuring leaves in it."""
    inputs = (
        replace(each, header=each.header and replace(each.header, movie=None))
        for each in sample.inputs
    )
    return replace(sample, inputs=tuple(inputs))
