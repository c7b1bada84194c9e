"""From a cell's motion to its ISF. `renewal` solves the paper's equations."""
