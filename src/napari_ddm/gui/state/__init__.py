"""What the panels of one window share: the experiment, the selection and the layers."""
