"""The side panel: all that the user sets."""
