"""Cases, cost and loss formulas, the audit and results. Frozen values, no I/O."""
