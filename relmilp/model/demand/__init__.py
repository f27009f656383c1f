"""Demand from a history of use: the history, the forecast that is made from it, and a replay of any stock against it.

Start at `forecast.py`.
"""
