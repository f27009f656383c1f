"""Reads a multi-echelon problem's sites, and today's stock at each. Start at `sites.py`, then `stock.py`."""
