"""Loss coefficients from the AC power flow of a network."""
