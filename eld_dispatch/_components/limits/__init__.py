"""Limits on groups of units: on their output, how many run, and their energy, fuel or emission."""
