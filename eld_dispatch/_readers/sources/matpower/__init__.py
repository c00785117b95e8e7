"""MATPOWER case files. They are read, never run.

importer     a file → a case, with its generators and their costs
topology     buses, islands, branches and DC lines
ac_grid      the AC model
case         a file's fields → a checked MatpowerCase, and its units
mat_file     a .mat file → fields
m_file       a .m file → fields, statement by statement
expressions  the value of an expression
operations   MATLAB's arithmetic and indexing
tokens       text → tokens
"""
