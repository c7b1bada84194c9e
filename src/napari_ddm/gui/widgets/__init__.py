"""Fields, tables, plots and dialogs that know nothing of samples."""
