"""NREL's RTS-GMLC, or any data set in its layout.

`files` opens it, `pointers` and `series` read what varies with time, and `importer` makes the tables of a case.
"""
