"""napari with the panels docked, for the command line."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import napari

from napari_ddm.gui.panel import Panel

# The name under which napari's Plugins menu looks for the dock, from the two in napari.yaml.
DOCK_NAME = "Measure motility (DDM)"


def open_panel(viewer: Any) -> Panel:
    """Dock the panel in `viewer`, or bring it back, and return it."""
    panel = next((x for x in viewer.window.dock_widgets.values() if isinstance(x, Panel)), None)
    if panel is None:
        panel = Panel(viewer)
        viewer.window.add_dock_widget(panel, name=DOCK_NAME, area="right")
    if (dock := panel.parentWidget()) is not None:
        dock.show()
    return panel


def open_files(viewer: Any, paths: Sequence[Path]) -> None:
    """Add movies, folders, saved results or an experiment to the panel of `viewer`."""

    def add(docks: Any) -> None:
        from napari_ddm.gui.state.opening import open_paths

        open_paths(docks.session, paths)

    open_panel(viewer).when_ready(add)


def _run(start: Callable[[Any], object]) -> None:
    viewer = napari.Viewer(title="napari-ddm")
    panel = open_panel(viewer)
    panel.when_ready(lambda docks: docks.take_over())
    if (window := panel.window()) is not None:
        window.showMaximized()
    start(viewer)
    napari.run()


def run_viewer(files: Sequence[Path]) -> None:
    """Open `files` (movies, saved results or DICF tables) and run until the window closes."""
    _run(lambda viewer: open_files(viewer, files))


def run_demo() -> None:
    """Simulate and analyse the demo's movies, and run until the window closes."""
    _run(
        lambda viewer: open_panel(viewer).when_ready(lambda x: x.sidebar.measure.adding.try_demo())
    )
