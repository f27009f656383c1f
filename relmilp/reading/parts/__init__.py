"""From the parts table to Parts and their resources.

Start at `read_parts`, in `read_parts.py`. `columns.py` declares the table's columns and the headers that name them.
"""
