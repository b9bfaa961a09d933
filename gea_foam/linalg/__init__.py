"""Private: linear solvers."""
