"""The user's formulas for resources and constraints: parsed once, and evaluated in floats, intervals or decimals.

Start at `formula.py`, the parser. `curves.py` gives a stage's use of a resource, and bounds on it, from a formula.
"""
