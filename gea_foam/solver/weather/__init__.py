"""The processes of a day of weather, which need more of the solver than a `Flow` shows."""
