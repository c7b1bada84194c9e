"""What is wrong with a movie, found from by-products of its DICF, and what can be mended."""
