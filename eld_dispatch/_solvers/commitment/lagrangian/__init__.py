"""Large fleets, by Lagrangian relaxation: what units share gets a price, and each unit then schedules itself.

Start reading at `stage`. It goes from `estimates` through `pricing` to `rounding`.
Then `neighbourhoods` lowers the cost, and `counts` raises the bound.
"""
