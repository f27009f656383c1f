"""The Python interface, with a file for each function such as `solve`. Start at `problem.py` and `solve.py`.

Each file checks its arguments, calls an analysis, and wraps what that returns. `relmilp/public.py` lists the names.
"""
