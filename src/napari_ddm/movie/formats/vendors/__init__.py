"""The formats of microscopes and cameras, one file per maker."""
