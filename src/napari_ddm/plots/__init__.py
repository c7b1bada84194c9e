"""Each plot, described once as a `Sketch`. No Qt, and matplotlib only for painting on paper."""
