"""Large fleets, by Lagrangian relaxation: what units share gets a price, and each unit then schedules itself.

Start reading at `stage`.

stage           the way from the first prices to a dispatched commitment
neighbourhoods  better commitments, by deciding a part of the best one again
rounding        from a blend of schedules to a commitment
pricing         the search for prices, and the bound that they give
master          the LP that blends the known schedules, and proposes prices
estimates       first prices, and a commitment for when all else fails
shared_rows     the constraints that get a price
units           the units' data as tables, and their best schedules
unit_program    the compiled dynamic program for one unit
curves          its arithmetic on convex costs
"""
