"""Redundancy allocation in a series system, as a multiple-choice knapsack problem.

Start at `knapsack.py`, for the notation. Then read `lagrangian.py` for the bound, `reduced_cost_fixing.py` for the
options that it rules out, and `expanding_core.py` for the proof of optimality. Solvers call `minimise.py`.
"""
