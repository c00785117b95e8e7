"""The summary of a simulation: its figures by day, month, fuel, area and unit, and the tables that show them."""
