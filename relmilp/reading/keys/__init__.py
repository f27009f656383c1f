"""The keys of a problem: what a problem file, the flags and the arguments of Problem can set.

Start at `problem_keys.py`, which declares them. `read_options.py` has those about reading any table.
"""
