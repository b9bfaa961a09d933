"""Ground that lifts a flat mesh: its shape, elevation files, and how levels flatten above it."""
