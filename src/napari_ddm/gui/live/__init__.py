"""Live: a form that starts a measurement, and a view of its readings."""
