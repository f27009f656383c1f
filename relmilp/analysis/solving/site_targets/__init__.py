"""Find the best design when each site has its own availability target. Start at `search.py`."""
