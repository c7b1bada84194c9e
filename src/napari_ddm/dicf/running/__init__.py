"""The DICF of frames that are still arriving."""
