"""Private: topology, geometry and mesh generation."""
