"""Follows single cells, where the movie allows it, as a second witness beside DDM."""
