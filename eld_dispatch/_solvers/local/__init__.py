"""Local improvement of a dispatch. Nothing here proves a bound."""
