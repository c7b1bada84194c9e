"""Experiments on disk, and what is remembered between them."""
