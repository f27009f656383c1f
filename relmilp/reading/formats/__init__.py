"""Turns the bytes of a CSV, xlsx, xls or ods file into a Grid of cells. Nothing here knows what a column means.

Start at `csv_files.py` for text files and their encodings, and at `workbook.py` for the rest. The limits on size are in
`grid.py`.
"""
