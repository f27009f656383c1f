"""Redundancy allocation where stages cannot be chosen one by one, because a network or a constraint ties them.

There are two ways. `blocks.py` turns each small group of tied stages into one stage of a knapsack. `portfolio.py` runs
two branch-and-bound searches on the whole system: `tree_search.py`, and `mesh/search.py` for large meshes.
"""
