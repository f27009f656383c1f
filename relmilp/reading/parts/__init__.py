"""From the parts table to Parts and their resources.

Start at `read_parts`, in `parts/parts.py`. `columns.py` declares the table's columns and the headers that name them.
"""
