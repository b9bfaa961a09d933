"""`make bench`: speed and memory against their targets. Run it on a machine that is idle."""
