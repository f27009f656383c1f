"""Multi-echelon stock: a part's backorders at a tree of sites, and the best way to place its spares among them.

Start at `flows.py`, which has the model. `distributions.py` has its arithmetic, and `placement.py` the search.
"""
