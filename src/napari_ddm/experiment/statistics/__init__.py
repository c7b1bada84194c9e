"""Samples side by side: their table, the comparison of their cultures, and its figure."""
