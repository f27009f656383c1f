"""The search for the best design, and the proof that it is the best. It knows nothing of files or outside solvers.

- `options/` bounds each stage's number of units, and lists its options in a table.
- `shortlisting/` lists only the options that can be optimal, where the whole table would be too large.
- `knapsack/` solves a series system. Start at `knapsack/knapsack.py`.
- `networks/` solves networks and fault trees.

`starting_design.py` finds a feasible design quickly, and `direct_search.py` is an independent check on the rest.
"""
