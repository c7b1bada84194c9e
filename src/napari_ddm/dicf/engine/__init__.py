"""The fast way from frames to sums over frame pairs: FFTs, stored spectra, and pair sums."""
