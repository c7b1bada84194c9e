"""Threads that keep the window free while the science runs."""
