"""Radiation on whole columns: the slot, its models, and the sun on the ground."""
