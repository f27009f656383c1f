"""Reads a ledger, which has a row for each issue from a store, as a history of demand.

It takes three steps. `columns.py` finds the dates, the quantities and the parts. `movements.py` decides which rows are
demand, and with what sign. `demand.py` counts them by part and period. Start at `read_ledger` there.
"""
