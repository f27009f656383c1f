"""Redundancy allocation in a series system, as a multiple-choice knapsack problem.

Read `knapsack.py` for the notation, `lagrangian.py` for the bound, and `expanding_core.py` for the proof of optimality.
"""
