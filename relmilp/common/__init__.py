"""Helpers that every other package may use: errors and diagnostics, tolerances, deadlines, arrays and safe files.

Start at `errors.py` and `diagnostics.py` for messages, or `tolerances.py` for proofs.
"""
