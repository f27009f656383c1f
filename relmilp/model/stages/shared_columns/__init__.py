"""The columns that several stage models read: one file for each effect, with its arithmetic and its conflicts.

`common_cause.py` is the shortest, so start there. A column of a single model is defined in that model's file.
"""
