"""Bytes → cell grids → tables → Case."""
