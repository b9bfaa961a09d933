"""Private: from dictionaries to typed settings; the time loop, results and restart."""
