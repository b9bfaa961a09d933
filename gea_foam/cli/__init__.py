"""Private: the click commands."""
