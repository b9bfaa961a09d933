"""Pictures of results. Nothing here needs a display."""
