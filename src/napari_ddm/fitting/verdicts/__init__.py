"""What a fit does not determine, and what its user must know of it."""
