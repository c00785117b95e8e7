"""Linear, mixed-integer and quadratic programs from named blocks. Nothing here knows of power systems."""
