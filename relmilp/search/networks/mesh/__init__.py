"""The mesh search: branch and bound on cut sets, for networks whose decision diagram is too wide for the tree search.

Start at `search.py`. Its nodes are the boxes of `boxes.py`. It bounds them with `cut_sum.py`, `interior_point.py` and
`integrality_gain.py`, and takes its first designs from `local_search.py`.
"""
