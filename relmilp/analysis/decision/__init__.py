"""The decision that a result supports: the proposal beside today's stock, the curve round it, and the surplus.

Start at `briefing.py`, which runs every search that a report needs.
"""
