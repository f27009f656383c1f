"""Demand from what was used: the estimate, a replay of any stock against the past, and the calibration."""
