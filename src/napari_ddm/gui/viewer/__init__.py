"""What goes on in napari itself: layers, their place in the world, and the canvas."""
