"""The warnings about a table that is valid, and may not be what was meant."""
