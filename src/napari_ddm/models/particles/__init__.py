"""Models of passive particles, and the liquids that they move in."""
