"""Private: the grid, boundary conditions, schemes and operators."""
