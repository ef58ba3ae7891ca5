"""The rigorous column. Start with ``column.py``."""
