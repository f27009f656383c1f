"""A multiple-choice knapsack as a 0-1 linear model, for a solver or for the user.

Start at `zero_one.py`, the model itself, whose variables come from one of the three `formulations.py`. `backend.py`
scales a model for a solver and checks the answer. A model goes out through `file_formats.py`, `pyomo_model.py` or
`pulp_model.py`, with names from `labels.py` and rows from `tightening.py`. `extended/` reads back a model that its user
has added to.
"""
