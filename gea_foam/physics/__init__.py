"""Private: thermodynamics, the background atmosphere, sources and turbulence."""
