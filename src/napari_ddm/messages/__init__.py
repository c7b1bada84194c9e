"""What the user is told: every kind of warning, and text that each front end can word."""
