"""Stores. Each is also an injection, from −charge_max to discharge_max, with no cost and no reserve."""
