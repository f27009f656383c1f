"""Reads the tables that go with the parts table: tables to join, a history of demand, and the table of sites.

Start at `gather.py`, which calls the rest. `survey.py` decides what each sheet of a workbook is, and `other_tables.py`
opens a table. A join takes three steps: `links.py` finds the key columns, `matching.py` pairs the rows, and `join.py`
copies the cells. A history is either a column for each period, in `periods.py`, or a ledger, in `ledger.py`.
"""
