"""The results dock: all that the user reads and exports."""
