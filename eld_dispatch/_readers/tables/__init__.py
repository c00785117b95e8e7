"""Grids → blocks of headed columns: where a sheet's tables are, and which rows are data."""
