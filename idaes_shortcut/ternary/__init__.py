"""Azeotropes, residue curves and the boundary-value design of a column, on any property package."""
