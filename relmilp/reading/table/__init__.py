"""Turns a file, a DataFrame or inline rows into a Table of named columns in known units, for any schema.

Start at `sheet.py`, which finds the header and the records, and then `table.py`, which converts and checks the cells.
"""
