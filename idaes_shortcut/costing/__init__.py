"""Costs of the shortcut columns."""
