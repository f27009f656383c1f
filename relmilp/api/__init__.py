"""The Python interface, with one file for each public function or class. Start at `problem.py` and `solve.py`.

Each file checks its arguments, calls an analysis, and wraps what that returns. `relmilp/public.py` lists the names.
"""
