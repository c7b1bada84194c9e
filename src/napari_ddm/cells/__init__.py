"""What can be seen of single cells in a frame. All of it is in pixels."""
