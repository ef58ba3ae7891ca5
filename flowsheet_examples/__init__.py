"""Runnable flowsheets: ``python -m flowsheet_examples.<name>``."""
