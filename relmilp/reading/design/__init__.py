"""Reading a design that the user wants evaluated.

Start at `from_python.py`, which checks a dict of units. `from_a_column.py` makes such a dict from a table's column.
"""
