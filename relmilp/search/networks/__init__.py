"""Redundancy allocation where stages cannot be chosen one by one, because a network or a constraint ties them.

There are three methods:

- `blocks.py` turns each small group of tied stages into one stage of a knapsack.
- `tree_search.py` is a depth-first branch and bound over the whole system, for any structure.
- `mesh/` is a branch and bound on cut sets, for large meshed networks.

Start at `blocks.py`, or at `portfolio.py`, which runs the two searches in turns and keeps their best designs in
`incumbents.py`. All three work on the search tree of `tree.py`, which `reduction.py` builds and makes smaller.
`cut_sets.py` finds the likeliest minimal cut sets, for the mesh search and for users.
"""
