"""The probability distributions that the stage models share. They take arrays, and know nothing of the parts table.

Start at `tails.py`, for Poisson and negative binomial counts. `pipeline.py` and `level_table.py` are for stock that is
resupplied, and `lives.py` and `renewals.py` for units that wear out.
"""
