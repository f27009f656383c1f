"""From a table and the keys to a checked Problem."""
