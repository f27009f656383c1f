"""The reference solver for pure 0-1 programmes, which shares no search code with the rest.

Start at `search.py`, the implicit enumeration. It solves a `programme.py`, with bounds from `dual_simplex.py`.
"""
