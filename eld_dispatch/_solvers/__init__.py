"""Everything that finds a dispatch or a bound on its cost."""
