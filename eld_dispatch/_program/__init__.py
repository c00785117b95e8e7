"""Linear, mixed-integer and quadratic programs, the `Model` that components write their rows into, and the clock."""
