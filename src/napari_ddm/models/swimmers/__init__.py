"""Models of cells that swim: one file per gait, and what all gaits share."""
