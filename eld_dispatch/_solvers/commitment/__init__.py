"""Unit commitment: choosing which units run. The other solvers then dispatch each commitment that is worth trying.

Start reading at `plan`, which lists the steps.
"""
