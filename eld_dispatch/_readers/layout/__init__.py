"""Cell grids → blocks of columns → the tables of the case format."""
