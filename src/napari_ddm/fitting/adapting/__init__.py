"""Gives a preset's model the form that the data need, by a χ² that is calibrated."""
