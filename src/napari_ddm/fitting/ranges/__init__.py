"""How far each estimate depends on what the fit assumed: its `model_range`."""
