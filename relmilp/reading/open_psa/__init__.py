"""Reads fault trees in the Open-PSA Model Exchange Format. Anything unsupported is an error that gives its line.

Start at `model.py`, which reads the gates and basic events. `events_as_parts.py` adds the events to the parts table.
"""
