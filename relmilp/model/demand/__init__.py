"""Demand from a history of use: the estimate, a replay of any stock against the past, and the calibration.

Start at `history.py`.
"""
