"""A finite-volume solver for dry mesoscale atmospheric flow that works like OpenFOAM."""
