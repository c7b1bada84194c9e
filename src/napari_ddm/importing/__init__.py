"""DICFs that other programs computed."""
