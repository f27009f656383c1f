"""A Pyomo or PuLP model that its user has extended, read back and scaled for a solver.

Start at `extension.py`, which finds what the user added. The model is first read into the plain numbers of
`user_model.py`, by `read_pyomo.py` or `read_pulp.py`. `row_scaling.py` scales the added rows.
The added variables are called *extras* throughout.
"""
