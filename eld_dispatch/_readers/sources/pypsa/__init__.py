"""A network that PyPSA exported, as a folder of CSV files or a netCDF file.

`files` opens it, `attributes` says what becomes of each attribute, and `importer` makes the tables of a case.
"""
