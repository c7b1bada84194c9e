"""The napari plugin. Each room imports only from those below it.

| `app`, `reader`, `sample_data`, `panel` | What napari and the command line call |
| `docks` | Puts the side panel and the results into a window |
| `sidebar`, `results`, `live` | What the user sets, what the user reads, and the camera |
| `state` | The experiment, what is selected in it, and its link to the layer list |
| `viewer`, `widgets`, `workers` | Layers and canvas; fields and plots; threads |
"""
