"""The stages that `plan.py` runs. Each takes the state of the solve and its own part of the clock."""
