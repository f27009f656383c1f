"""Fault trees in the Open-PSA Model Exchange Format. What is not supported is an error, with its element and line."""
