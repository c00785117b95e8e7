"""Unit commitment: choosing which units run. The other solvers then dispatch each commitment that is worth trying.

Start reading at `plan`.

plan           which steps run, and their shares of the time
windows        a long horizon, a few days at a time
lagrangian     large fleets: prices on balance and reserve, and a dynamic program for each unit
mixed_integer  MILPs, each cut finer around the last one's answer
diving         a quick commitment, by rounding an LP
diagnosis      the first period that no commitment serves, and why
search         the best audited schedule so far, and the bound
program        the model as a MILP
"""
