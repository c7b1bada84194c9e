"""The work on one sample, for a cluster's worker."""

from dataclasses import dataclass, field

from napari_ddm import __version__
from napari_ddm.experiment.sample import Sample
from napari_ddm.experiment.workspace import Hooks, Workspace


@dataclass(frozen=True, eq=False)
class SampleTask:
    """A sample to measure, with any DICFs that an earlier run has computed."""

    sample: Sample
    version: str = field(default_factory=lambda: __version__)

    def run(self) -> Sample | str:
        """Return the measured sample, or the reason why it has no fit."""
        if self.version != __version__:
            return (
                f"A worker has napari-ddm {__version__}, but the batch was started with "
                f"{self.version}. Install the same version everywhere."
            )
        workspace, failures = Workspace([self.sample]), list[str]()
        workspace.measure(hooks=Hooks(after=lambda _, failure: failures.append(failure)))
        return failures[0] or workspace[self.sample.id].detached()
