"""What every result offers in a notebook."""

from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from xarray import Dataset

# Named as text, since it imports the results, and matplotlib is slow to load.
_NOTEBOOK = "napari_ddm.export.notebook"


class Displayable:
    """Gives a result its table, its plots and its xarray form."""

    def _repr_html_(self) -> str:
        return str(import_module(_NOTEBOOK).html(self))

    def plot(self) -> "Figure":
        """Return the plots as a matplotlib figure."""
        return import_module(_NOTEBOOK).plot(self)

    def to_xarray(self) -> "Dataset":
        """Return the dataset that xarray would read from the saved file. It needs xarray."""
        return import_module(_NOTEBOOK).to_xarray(self)
