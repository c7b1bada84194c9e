"""Samples side by side: their table, the means of their groups, and the dot plot."""
