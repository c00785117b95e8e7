"""MATPOWER case files. They are read, never run.

importer     a file → System
units        generators and their costs
topology     buses, islands and branches
ac_grid      the AC model
dc_lines     DC lines, as pairs of units
case         a file's fields → a checked MatpowerCase
mat_file     a .mat file → fields
m_file       a .m file → fields, statement by statement
expressions  the value of an expression
operations   MATLAB's arithmetic and indexing
tokens       text → tokens
"""
