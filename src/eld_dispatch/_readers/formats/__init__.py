"""Bytes → cell grids."""
