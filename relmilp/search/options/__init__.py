"""Bounds on units, and the flat table of options. No later step knows a stage model."""
