"""Meets any square set of specifications on a column, with one search for every kind of column."""
