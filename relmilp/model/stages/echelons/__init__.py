"""Stock at several sites. `flows.py` has the model, `distributions.py` its arithmetic, `placement.py` the search."""
