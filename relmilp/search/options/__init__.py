"""Bound each stage's number of units, and list its options in a flat table. No later step knows a stage model.

Start at `scope.py`, which decides how many units to consider, and `option_table.py`, which is the result.
"""
