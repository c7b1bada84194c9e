"""Samples, their settings and results, and the running of what they lack. No Qt."""
