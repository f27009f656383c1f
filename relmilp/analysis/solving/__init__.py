"""Answering a question with any solver: lexicographic objectives, goals, rankings and Pareto fronts."""
