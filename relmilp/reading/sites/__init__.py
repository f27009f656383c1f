"""Reads a multi-echelon problem's sites, and today's stock at each. Start at `read_sites.py`, then `read_stock.py`."""
