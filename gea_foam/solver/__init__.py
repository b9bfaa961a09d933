"""Private: the split time step and the three forms of the equations."""
