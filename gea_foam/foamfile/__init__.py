"""Private: OpenFOAM's file syntax, read and written."""
