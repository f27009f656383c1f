"""How people write things in a table: numbers, units, dates and headers. Nothing here opens a file.

Start at `column_spec.py`, which declares what a column is, and `cells.py`, which holds a column's cells.
The spellings of units are in `units.py`.
"""
