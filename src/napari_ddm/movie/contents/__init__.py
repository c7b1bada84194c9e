"""What one file or folder holds: its images, and the positions and bursts within those."""
