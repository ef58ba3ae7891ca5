"""Refusals of impossible designs, and warnings about doubtful ones."""
