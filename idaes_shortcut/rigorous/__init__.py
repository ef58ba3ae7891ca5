"""Tray-by-tray columns: solving, building, comparing and refining them."""
