"""The public classes and functions: thin, stable fronts for the private layers."""
