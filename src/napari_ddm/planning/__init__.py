"""What to record, from the organism, the optics and the density."""
