"""Measuring while the frames arrive. Nothing here knows of Qt."""
