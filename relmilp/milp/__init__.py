"""A knapsack as a 0-1 model: three formulations, files, Pyomo and PuLP."""
