"""Which rings a fit uses, and how they are merged into bands."""
