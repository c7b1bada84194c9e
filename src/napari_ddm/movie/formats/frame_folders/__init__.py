"""Movies kept as one file per frame."""
