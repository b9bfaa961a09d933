"""Private: diagnostics, plots and validation."""
