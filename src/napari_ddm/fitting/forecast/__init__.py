"""The errors of a recording that has not been made."""
