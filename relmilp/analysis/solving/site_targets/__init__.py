"""A least availability for each site. Start at `search.py`."""
