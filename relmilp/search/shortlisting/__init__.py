"""List only the options that can be in an optimal design, where there are too many to list them all.

Start at `knapsack/reduced_cost_fixing.py`, which has the rule and its proof. Each file here applies that rule to one
cause of a large table, such as `many_stages.py` to a very long parts list.
"""
