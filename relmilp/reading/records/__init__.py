"""Reads the tables that go with the parts table: tables to join, a history of demand, and the table of sites.

Start at `all_tables.py`, which calls the rest. `sheet_roles.py` decides what each sheet of a workbook is, and
`other_tables.py` opens a table. A join takes three steps: `find_key_columns.py`, `match_rows.py`, and then `join.py`,
which copies the cells. A history is either a column for each period, in `period_columns.py`, or a ledger, in `ledger/`.
"""
